//! The report for a terminal.

mod campaign;
mod parts;

use std::io::{self, Write};

pub use self::parts::{headline, line_start, remark};
use super::capture::{self, CaptureReport};
use super::style::{STRONG, paint};
use super::units::counted;
use super::wording;
use crate::text::printable;

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    // An input that could not be read has been named on standard error.
    for (index, report) in captures.iter().filter(|report| report.error.is_none()).enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        one_capture(report, out)?;
    }
    if captures.len() > 1 {
        writeln!(out, "\n{}: {}", parts::verdict(capture::verdict(captures)), wording::tally(captures))?;
    }
    Ok(())
}

fn one_capture(report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let (path, counts) = (printable(&report.path), &report.summary.counts);
    writeln!(out, "{}", paint(STRONG, &path))?;
    if report.has_several_runs() { campaign::write(report, out) } else { in_full(report, out) }?;
    writeln!(out, "\n{}", wording::counts(counts).join("\n"))?;
    if report.has_several_runs() || report.totals.loops_with_data > 1 {
        wording::all_packets(counts).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    }
    // A capture of signalling alone has the same to say of every loop.
    for (reason, &loops) in &report.totals.loops_not_checked {
        writeln!(out, "data of {} not checked: {reason}", counted(loops, "loop"))?;
    }
    let reasons = wording::reasons(report);
    let reasons = if reasons.is_empty() { String::new() } else { format!(" ({})", printable(&reasons)) };
    writeln!(out, "{} {path}{reasons}", parts::verdict(report.verdict()))
}

/// Everything of a capture that has one run at most.
fn in_full(report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let CaptureReport { path, summary, totals, transcript, .. } = report;
    for (&ue, timeline) in &transcript.ues {
        if !timeline.entries.iter().any(|(_, entry)| parts::is_in_exchange(entry)) {
            continue;
        }
        let run = summary.runs.iter().find(|run| run.ue == ue && run.number > 1);
        let title = run.map_or_else(|| format!("UE {ue}"), |run| format!("Run {}, UE {ue}", run.number));
        writeln!(out, "\n{}{}", paint(STRONG, title), parts::identity(timeline))?;
        parts::exchange(&timeline.entries, out)?;
    }
    parts::left_out(transcript, out)?;
    let loops = summary.loops.iter().filter(|closed| wording::has_data(closed));
    parts::section("Loops", loops.map(parts::closed_loop), totals.loops_with_data, out)?;
    parts::section("Procedures", report.procedures.iter().map(parts::procedure), totals.procedures, out)?;
    for plan in &report.plans {
        parts::plan(&plan.outcome, None, wording::plan_runs(plan), out)?;
    }
    let mut findings = parts::Findings::new(path, false);
    summary.findings.iter().try_for_each(|finding| findings.write(finding, out))?;
    findings.finish(&totals.findings, out)
}
