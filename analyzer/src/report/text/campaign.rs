//! The text of a capture with several runs: a line for each, and the details of those that do not pass.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::parts::{self, Findings, SHOWN};
use crate::plan::Outcome;
use crate::report::capture::CaptureReport;
use crate::report::runs::{RunReport, Runs};
use crate::report::style::{self, FAINT, STRONG, paint};
use crate::report::units::counted;
use crate::report::wording;
use crate::text::printable;
use crate::{Finding, Rule, Run, Severity, Verdict};

/// With more runs than this, neighbours that pass share a line.
const UNFOLDED: usize = 40;
/// The most lines in the table of runs.
const MAX_LINES: usize = 1000;

pub(super) fn write(report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let runs = Runs::of(report);
    table(&runs, out)?;
    let mut findings = Findings::new(&report.path, true);
    let troubled = runs.listed.iter().filter(|run| run.verdict != Verdict::Pass);
    troubled.take(SHOWN).try_for_each(|run| details(report, run, &mut findings, out))?;
    let troubled = runs.verdicts[1..].iter().sum::<u64>();
    if let Some(more) = troubled.checked_sub(SHOWN as u64).filter(|&more| more > 0) {
        writeln!(out, "\nthe details of {} are left out", counted(more, "more run"))?;
    }
    if troubled > 0 {
        parts::left_out(&report.transcript, out)?;
    }
    for plan in &report.plans {
        let is_in_details = plan.every_run.iter().flat_map(|runs| &runs.missed).any(|(run, _)| Some(*run) == plan.run);
        if is_in_details || (plan.every_run.is_some() && plan.outcome.verdict == Verdict::Pass) {
            parts::plan_title(&Outcome { ue: None, ..plan.outcome.clone() }, None, wording::plan_runs(plan), out)?;
        } else {
            parts::plan(&plan.outcome, plan.run, wording::plan_runs(plan), out)?;
        }
    }
    let mut of_no_run = report.summary.findings.iter().filter(|finding| finding.run.is_none());
    of_no_run.try_for_each(|finding| findings.write(finding, out))?;
    remarks(report, &runs, &mut findings, out)?;
    findings.finish(&report.totals.findings, out)
}

fn table(runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{} {}", paint(STRONG, "Runs"), paint(FAINT, "(`--run N` shows one in full)"))?;
    let folds = runs.listed.len() > UNFOLDED;
    let passes = |run: &RunReport<'_>| run.verdict == Verdict::Pass;
    let follows = |one: &RunReport<'_>, next: &RunReport<'_>| one.run.number + 1 == next.run.number;
    let groups: Vec<_> = runs
        .listed
        .chunk_by(|one, next| folds && passes(one) && passes(next) && follows(one, next))
        .take(MAX_LINES)
        .collect();
    let rows: Vec<_> = groups.iter().map(|group| cells(group)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths = [0, 1, 2, 3, 4].map(width);
    for (group, [number, verdict, ue, frames, ending, rest]) in groups.iter().zip(&rows) {
        let verdict = paint(style::verdict(group[0].verdict), verdict);
        let [a, b, c, d, e] = widths;
        let line = format!("  {number:>a$}  {verdict:b$}  {ue:c$}  {frames:d$}  {ending:e$}  {}", printable(rest));
        writeln!(out, "{}", line.trim_end())?;
    }
    let shown: usize = groups.iter().map(|group| group.len()).sum();
    match runs.verdicts.iter().sum::<u64>().saturating_sub(shown as u64) {
        0 => Ok(()),
        more => writeln!(out, "  and {more} more"),
    }
}

/// The line of one run, or of several that pass.
fn cells(group: &[RunReport<'_>]) -> [String; 6] {
    let (first, last) = (&group[0], &group[group.len() - 1]);
    let Run { number, ue, first_frame, ending, .. } = *first.run;
    let frames = format!("frames {first_frame}-{}", group.iter().map(|each| each.run.last_frame).max().unwrap_or(0));
    let verdict = match first.verdict {
        Verdict::Pass => "pass".to_owned(),
        verdict => verdict.name().to_uppercase(),
    };
    let ue = if group.iter().all(|each| each.run.ue == ue) { format!("UE {ue}") } else { String::new() };
    if group.len() > 1 {
        let numbers = format!("{number}-{}", last.run.number);
        return [numbers, verdict, ue, frames, counted(group.len() as u64, "run"), String::new()];
    }
    let mut rest = first.causes();
    if first.verdict == Verdict::Pass {
        rest.iter_mut().for_each(|rule| *rule = format!("warning: {rule}"));
        rest.insert(0, if first.run.tmc == 0 { "no TMC".to_owned() } else { format!("{} TMC", first.run.tmc) });
        rest.splice(1..1, first.procedure_names().into_iter().map(String::from));
    }
    [number.to_string(), verdict, ue, frames, wording::ending(ending).to_owned(), rest.join(", ")]
}

fn details(
    report: &CaptureReport,
    run: &RunReport<'_>,
    findings: &mut Findings<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Run { number, ue, .. } = *run.run;
    let timeline = report.transcript.ues.get(&ue);
    let identity = timeline.map(parts::identity).unwrap_or_default();
    writeln!(out, "\n{}{identity}: {}", paint(STRONG, format!("Run {number}, UE {ue}")), parts::verdict(run.verdict))?;
    let entries = timeline.into_iter().flat_map(|timeline| &timeline.entries);
    parts::exchange(entries.filter(|(at, _)| run.frames.contains(&at.frame)), out)?;
    let loops = run.loops.iter().filter(|closed| wording::has_data(closed));
    parts::list(loops.clone().map(|closed| parts::closed_loop(closed)), loops.count() as u64, out)?;
    run.missed.iter().try_for_each(|outcome| parts::plan(outcome, Some(number), None, out))?;
    run.findings.iter().try_for_each(|finding| findings.write(finding, out))
}

/// The warnings and notes of the runs that pass: each rule's first warning, and a count of the rest.
fn remarks(
    report: &CaptureReport,
    runs: &Runs<'_>,
    findings: &mut Findings<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut by_rule = BTreeMap::<Rule, Vec<&Finding>>::new();
    for finding in &report.summary.findings {
        if finding.run.is_some()
            && finding.severity <= Severity::Warning
            && runs.verdict_of(finding.run) == Verdict::Pass
        {
            by_rule.entry(finding.rule).or_default().push(finding);
        }
    }
    let mut lines = Vec::new();
    for (rule, mut found) in by_rule {
        if let Some(first) = found.iter().position(|finding| finding.severity == Severity::Warning) {
            findings.write(found.remove(first), out)?;
        }
        let Some(severity) = found.iter().map(|finding| finding.severity).max() else { continue };
        findings.skip(rule, found.len() as u64);
        let mut numbers: Vec<_> = found.iter().filter_map(|finding| finding.run).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let label = paint(style::severity(severity), format!("{}[{rule}]", severity.name()));
        let also = if severity == Severity::Warning { "also in" } else { "in" };
        lines.push(format!("{label} {also} {}", wording::run_list(numbers.iter().copied(), numbers.len() as u64)));
    }
    if lines.is_empty() { Ok(()) } else { writeln!(out, "\n{}", lines.join("\n")) }
}
