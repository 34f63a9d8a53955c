//! The report for a terminal.

use std::collections::BTreeMap;
use std::io::{self, Write};

use tmc_analyzer::dissector::security::Integrity;
use tmc_analyzer::dissector::{Direction, Stamp};
use tmc_analyzer::plan::{Outcome, Procedure, StepVerdict};
use tmc_analyzer::text::printable;
use tmc_analyzer::{Finding, LoopReport, Verdict};

use super::{CaptureReport, wording};
use crate::style::{self, FAINT, STRONG, paint};
use crate::transcript::{Entry, Transcript};
use crate::units::{self, counted};

/// Of loops, procedures and one rule's findings, this many are shown. The JSON report has the rest.
const SHOWN: usize = 50;

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    // An input that could not be read has been named on standard error.
    for (index, report) in captures.iter().filter(|report| report.error.is_none()).enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        capture(report, out)?;
    }
    if captures.len() > 1 {
        writeln!(out, "\n{}: {}", verdict(super::verdict(captures)), wording::tally(captures))?;
    }
    Ok(())
}

fn capture(report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let (path, summary) = (printable(&report.path), &report.summary);
    writeln!(out, "{}", paint(STRONG, &path))?;
    exchange(&report.transcript, out)?;
    // A capture of signalling alone has the same to say of every loop.
    let (with_data, without): (Vec<_>, Vec<_>) =
        summary.loops.iter().partition(|report| report.packets_sent + report.packets_returned > 0);
    section("Loops", with_data.into_iter().map(closed_loop), out)?;
    section("Procedures", report.procedures.iter().map(procedure), out)?;
    report.plans.iter().try_for_each(|outcome| plan(outcome, out))?;
    findings(&path, &summary.findings, out)?;
    writeln!(out, "\n{}", wording::counts(&summary.counts).join("\n"))?;
    let mut unchecked = BTreeMap::<_, u64>::new();
    without
        .iter()
        .filter_map(|report| report.not_checked)
        .for_each(|reason| *unchecked.entry(reason).or_default() += 1);
    for (reason, loops) in unchecked {
        writeln!(out, "data of {} not checked: {reason}", counted(loops, "loop"))?;
    }

    let reasons = wording::reasons(report);
    let reasons = if reasons.is_empty() { String::new() } else { format!(" ({})", printable(&reasons)) };
    writeln!(out, "{} {path}{reasons}", verdict(report.verdict()))
}

fn verdict(verdict: Verdict) -> impl std::fmt::Display {
    paint(style::verdict(verdict), verdict.name().to_uppercase())
}

fn exchange(transcript: &Transcript, out: &mut dyn Write) -> io::Result<()> {
    for (ue, timeline) in &transcript.ues {
        let mut messages = timeline
            .entries
            .iter()
            .filter_map(|(at, entry)| match entry {
                Entry::Tmc { pdu, request } => Some((at, pdu, request)),
                _ => None,
            })
            .peekable();
        let Some((_, first, _)) = messages.peek() else { continue };
        let imsi = timeline.imsi.map(|imsi| format!("IMSI {imsi}, ")).unwrap_or_default();
        writeln!(out, "\n{} ({imsi}{})", paint(STRONG, format_args!("UE {ue}")), first.carrier.name())?;
        for (at, pdu, request) in messages {
            let Some(message) = pdu.tmc() else { continue };
            write!(out, "{}  {message}", line_start(*at, pdu.direction))?;
            if let Some(delay) = request.and_then(|request| at.since(request)) {
                write!(out, "  {}", paint(FAINT, format_args!("+{}", units::duration(delay))))?;
            }
            writeln!(out, "{}", remark(pdu.integrity, pdu.inferred))?;
        }
    }
    if transcript.omitted > 0 {
        writeln!(out, "\n{} not shown; `tmcscan list` has them all", counted(transcript.omitted, "more message"))?;
    }
    Ok(())
}

/// A message's frame, time and direction.
pub fn line_start(at: Stamp, direction: Option<Direction>) -> String {
    format!(
        "{:>7}  {:<12}  {}",
        at.frame,
        paint(FAINT, at.time.map(units::time_of_day).unwrap_or_default()),
        arrow(direction)
    )
}

/// What the reader must know about how a message was read.
pub fn remark(integrity: Integrity, inferred: bool) -> &'static str {
    match (integrity, inferred) {
        (Integrity::Failed, _) => "  [wrong MAC]",
        (_, true) => "  [null ciphering inferred]",
        _ => "",
    }
}

fn arrow(direction: Option<Direction>) -> &'static str {
    match direction {
        Some(Direction::Downlink) => "SS -> UE",
        Some(Direction::Uplink) => "SS <- UE",
        None => "        ",
    }
}

fn section(title: &str, lines: impl ExactSizeIterator<Item = String>, out: &mut dyn Write) -> io::Result<()> {
    let count = lines.len();
    if count > 0 {
        writeln!(out, "\n{}", paint(STRONG, title))?;
    }
    lines.take(SHOWN).try_for_each(|line| writeln!(out, "  {line}"))?;
    if count > SHOWN {
        writeln!(out, "  and {} more; `--format json` has them", count - SHOWN)?;
    }
    Ok(())
}

fn closed_loop(report: &LoopReport) -> String {
    let mut parts = vec![format!(
        "sent {} ({}), returned {} ({}), lost {}",
        counted(report.packets_sent, "packet"),
        counted(report.octets_sent, "octet"),
        report.packets_returned,
        counted(report.octets_returned, "octet"),
        report.packets_lost
    )];
    let round_trip = report.round_trip.map(|times| times.map(units::duration));
    parts.extend(round_trip.map(|[min, median, max]| format!("round trip min {min}, median {median}, max {max}")));
    parts.extend(report.not_checked.map(|reason| format!("data not checked: {reason}")));
    format!("UE {}, mode {}, frame {}: {}", report.ue, report.mode, report.frame, parts.join("\n    "))
}

fn procedure(procedure: &Procedure) -> String {
    let Procedure { ue, first_frame, last_frame, name, title } = procedure;
    format!("UE {ue}, frames {first_frame}-{last_frame}: {title} [{name}]")
}

fn plan(outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let ue = outcome.ue.map(|ue| format!(", UE {ue}")).unwrap_or_default();
    writeln!(
        out,
        "\n{}{ue}: {}",
        paint(STRONG, format_args!("Plan {}", printable(&outcome.plan))),
        verdict(outcome.verdict)
    )?;
    let width = outcome.steps.iter().map(|step| step.step.chars().count()).max().unwrap_or(0);
    for step in &outcome.steps {
        let look = match step.verdict {
            StepVerdict::Pass => style::verdict(Verdict::Pass),
            StepVerdict::Fail => style::verdict(Verdict::Fail),
            StepVerdict::Inconclusive => style::verdict(Verdict::Inconclusive),
            StepVerdict::Skipped => FAINT,
        };
        let frame = step.frame.map(|frame| format!("frame {frame}")).unwrap_or_default();
        let (label, result) = (printable(&step.step), paint(look, step.verdict.name()));
        writeln!(
            out,
            "  {label:<width$}  {result:<12}  {frame:<11}  {}  {}",
            arrow(step.direction),
            printable(&step.expected)
        )?;
        if !step.detail.is_empty() {
            writeln!(out, "  {:width$}    {}", "", printable(&step.detail))?;
        }
    }
    Ok(())
}

fn findings(path: &str, findings: &[Finding], out: &mut dyn Write) -> io::Result<()> {
    let mut tally = BTreeMap::new();
    for finding in findings {
        let count: &mut usize = tally.entry(finding.rule).or_default();
        *count += 1;
        if *count > SHOWN {
            continue;
        }
        writeln!(out)?;
        headline(path, finding, out)?;
        wording::grounds(finding).iter().try_for_each(|line| writeln!(out, "   = {line}"))?;
    }
    for (rule, count) in tally.into_iter().filter(|&(_, count)| count > SHOWN) {
        writeln!(out, "\n{} more of {rule}; `--format json` has them", count - SHOWN)?;
    }
    Ok(())
}

/// A finding's rule, message and place.
pub fn headline(path: &str, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
    let label = format_args!("{}[{}]", finding.severity.name(), finding.rule);
    writeln!(
        out,
        "{}: {}",
        paint(style::severity(finding.severity), label),
        paint(STRONG, printable(&finding.message))
    )?;
    writeln!(out, "  --> {}{}", printable(path), wording::place(finding))
}
