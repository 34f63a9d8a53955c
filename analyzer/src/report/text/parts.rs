//! The lines and tables that the text report is made of.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};

use tmc_dissector::security::Integrity;
use tmc_dissector::{Direction, Stamp};

use crate::plan::{Outcome, Procedure, StepVerdict};
use crate::report::style::{self, FAINT, STRONG, paint};
use crate::report::transcript::{Entry, Timeline, Transcript};
use crate::report::units::{self, counted};
use crate::report::wording;
use crate::text::printable;
use crate::{Finding, LoopReport, Rule, Verdict};

/// Of loops, procedures, one rule's findings and runs in detail, this many are shown. The JSON report has the rest.
pub(super) const SHOWN: usize = 50;

pub(super) fn verdict(verdict: Verdict) -> impl Display {
    paint(style::verdict(verdict), verdict.name().to_uppercase())
}

/// ` (IMSI 001010123456063, ngap)`, as far as the timeline has them.
pub(super) fn identity(timeline: &Timeline) -> String {
    let carrier = timeline.entries.iter().find_map(|(_, entry)| match entry {
        Entry::Tmc { pdu, .. } => Some(pdu.carrier.name().to_owned()),
        _ => None,
    });
    let known: Vec<_> = timeline.imsi.map(|imsi| format!("IMSI {imsi}")).into_iter().chain(carrier).collect();
    if known.is_empty() { String::new() } else { format!(" ({})", known.join(", ")) }
}

pub(super) fn is_in_exchange(entry: &Entry) -> bool {
    matches!(entry, Entry::Tmc { .. } | Entry::Command(_))
}

/// The TMC messages and the commands.
pub(super) fn exchange<'a>(
    entries: impl IntoIterator<Item = &'a (Stamp, Entry)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    for (at, entry) in entries {
        match entry {
            Entry::Command(line) => writeln!(out, "{}{:>8}  {}", frame_and_time(*at), "command", printable(line))?,
            Entry::Tmc { pdu, request } => {
                let Some(message) = pdu.tmc() else { continue };
                write!(out, "{}  {message}", line_start(*at, pdu.direction))?;
                if let Some(delay) = request.and_then(|request| at.since(request)) {
                    write!(out, "  {}", paint(FAINT, format_args!("+{}", units::duration(delay))))?;
                }
                writeln!(out, "{}", remark(pdu.integrity, pdu.inferred))?;
            }
            _ => {}
        }
    }
    Ok(())
}

pub(super) fn left_out(transcript: &Transcript, out: &mut dyn Write) -> io::Result<()> {
    match transcript.omitted {
        0 => Ok(()),
        omitted => writeln!(out, "\n{} not shown; `tmcscan list` has them all", counted(omitted, "more message")),
    }
}

fn frame_and_time(at: Stamp) -> String {
    format!("{:>7}  {:<12}  ", at.frame, paint(FAINT, at.time.map(units::time_of_day).unwrap_or_default()))
}

/// A message's frame, time and direction.
pub fn line_start(at: Stamp, direction: Option<Direction>) -> String {
    frame_and_time(at) + arrow(direction)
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

/// A titled list of `count` things, of which `lines` may have only the first.
pub(super) fn section(
    title: &str,
    lines: impl Iterator<Item = String>,
    count: u64,
    out: &mut dyn Write,
) -> io::Result<()> {
    if count > 0 {
        writeln!(out, "\n{}", paint(STRONG, title))?;
    }
    list(lines, count, out)
}

pub(super) fn list(lines: impl Iterator<Item = String>, count: u64, out: &mut dyn Write) -> io::Result<()> {
    let lines: Vec<_> = lines.take(SHOWN).collect();
    lines.iter().try_for_each(|line| writeln!(out, "  {line}"))?;
    match count.saturating_sub(lines.len() as u64) {
        0 => Ok(()),
        more => writeln!(out, "  and {more} more; `--format json` has them, up to 10,000"),
    }
}

pub(super) fn closed_loop(report: &LoopReport) -> String {
    let mut parts = vec![format!(
        "sent {} ({}), {} came back ({})",
        counted(report.packets_sent, "packet"),
        counted(report.octets_sent, "octet"),
        report.packets_returned,
        counted(report.octets_returned, "octet"),
    )];
    parts.push(wording::outcomes(&report.outcomes));
    parts.extend(wording::outcome_reasons(&report.outcomes).into_iter().map(|reason| format!("  {reason}")));
    let round_trip = report.round_trip.map(|times| times.map(units::duration));
    parts.extend(round_trip.map(|[min, median, max]| format!("round trip min {min}, median {median}, max {max}")));
    let is_told = |reason: &&str| report.outcomes.unjudged_because.contains_key(reason);
    parts.extend(report.not_checked.filter(|reason| !is_told(reason)).map(|reason| format!("not checked: {reason}")));
    format!("UE {}, mode {}, frame {}: {}", report.ue, report.mode, report.frame, parts.join("\n    "))
}

pub(super) fn procedure(procedure: &Procedure) -> String {
    let Procedure { ue, first_frame, last_frame, name, title } = procedure;
    format!("UE {ue}, frames {first_frame}-{last_frame}: {title} [{name}]")
}

pub(super) fn plan_title(
    outcome: &Outcome,
    run: Option<u32>,
    remark: Option<String>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let ue = outcome.ue.map(|ue| format!(", UE {ue}")).unwrap_or_default();
    let run = run.map(|run| format!(", run {run}")).unwrap_or_default();
    let remark = remark.map(|remark| format!(" ({remark})")).unwrap_or_default();
    let name = format!("Plan {}", printable(&outcome.plan));
    writeln!(out, "\n{}{ue}{run}: {}{remark}", paint(STRONG, name), verdict(outcome.verdict))
}

pub(super) fn plan(outcome: &Outcome, run: Option<u32>, remark: Option<String>, out: &mut dyn Write) -> io::Result<()> {
    plan_title(outcome, run, remark, out)?;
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

/// Writes findings, up to a limit for each rule.
pub(super) struct Findings<'a> {
    path: &'a str,
    names_runs: bool,
    /// How many of each rule have been written or summed up.
    told: BTreeMap<Rule, u64>,
}

impl<'a> Findings<'a> {
    pub fn new(path: &'a str, names_runs: bool) -> Self {
        Self { path, names_runs, told: BTreeMap::new() }
    }

    pub fn write(&mut self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        let told = self.told.entry(finding.rule).or_default();
        if *told >= SHOWN as u64 {
            return Ok(());
        }
        *told += 1;
        writeln!(out)?;
        titled(self.path, finding, self.names_runs, out)?;
        wording::grounds(finding).iter().try_for_each(|line| writeln!(out, "   = {line}"))
    }

    /// Records that the caller has summed some findings up.
    pub fn skip(&mut self, rule: Rule, count: u64) {
        *self.told.entry(rule).or_default() += count;
    }

    /// Says how many of each rule's `totals` are left.
    pub fn finish(self, totals: &BTreeMap<Rule, u64>, out: &mut dyn Write) -> io::Result<()> {
        for (rule, total) in totals {
            match total.saturating_sub(self.told.get(rule).copied().unwrap_or(0)) {
                0 => {}
                more => writeln!(out, "\n{more} more of {rule}; `--format json` has them, up to 10,000")?,
            }
        }
        Ok(())
    }
}

/// A finding's rule, message and place.
pub fn headline(path: &str, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
    titled(path, finding, false, out)
}

/// The first run is named only where others are known to follow.
fn titled(path: &str, finding: &Finding, names_runs: bool, out: &mut dyn Write) -> io::Result<()> {
    let label = paint(style::severity(finding.severity), format!("{}[{}]", finding.severity.name(), finding.rule));
    writeln!(out, "{label}: {}", paint(STRONG, printable(&finding.message)))?;
    let run = finding.run.filter(|&run| names_runs || run > 1).map(|run| format!(", run {run}"));
    writeln!(out, "  --> {}{}{}", printable(path), wording::place(finding), run.unwrap_or_default())
}
