//! The sentences that several reports share. They are not yet escaped.

use super::capture::CaptureReport;
use super::runs::Runs;
use super::style;
use super::units::counted;
use crate::plan::Judgement;
use crate::{Counts, Finding, LoopReport, Outcomes, RunEnding, Severity, Side, Verdict};

/// The most runs that a sentence names.
const NAMED: usize = 5;

/// What a verdict rests on, such as `2 errors, plan loop-a not met`. It is empty for a clean pass.
pub fn reasons(report: &CaptureReport) -> String {
    let nouns = [(Severity::Error, "error"), (Severity::Inconclusive, "open point"), (Severity::Warning, "warning")];
    let tally = nouns.into_iter().filter_map(|(severity, noun)| {
        let count = report.summary.counts.findings[severity as usize];
        (count > 0).then(|| counted(count, noun))
    });
    let unmet = report.plans.iter().map(|plan| &plan.outcome).filter_map(|outcome| match outcome.verdict {
        Verdict::Pass => None,
        Verdict::Fail => Some(format!("plan {} not met", outcome.plan)),
        Verdict::Inconclusive => Some(format!("plan {} not shown", outcome.plan)),
    });
    let reasons = tally.chain(unmet).collect::<Vec<_>>().join(", ");
    if !report.has_several_runs() {
        return reasons;
    }
    let separator = if reasons.is_empty() { "" } else { "; " };
    format!("{reasons}{separator}{}", run_tally(&Runs::with_verdicts(report)))
}

/// `298 of 300 runs pass, runs 7 and 157 fail`.
fn run_tally(runs: &Runs<'_>) -> String {
    let (passed, all) = (runs.verdicts[Verdict::Pass as usize], runs.verdicts.iter().sum::<u64>());
    let mut parts =
        vec![if passed == all { format!("all {all} runs pass") } else { format!("{passed} of {all} runs pass") }];
    for (verdict, [one, several]) in
        [(Verdict::Fail, ["fails", "fail"]), (Verdict::Inconclusive, ["is inconclusive", "are inconclusive"])]
    {
        let count = runs.verdicts[verdict as usize];
        let numbers = runs.listed.iter().filter(|run| run.verdict == verdict).map(|listed| listed.run.number);
        let verb = if count == 1 { one } else { several };
        parts.extend((count > 0).then(|| format!("{} {verb}", run_list(numbers, count))));
    }
    parts.join(", ")
}

/// `run 7`, `runs 7 and 9` or `runs 1, 2, 3, 4, 5 and 20 more`, of `count` in all.
pub(super) fn run_list(numbers: impl Iterator<Item = u32>, count: u64) -> String {
    let mut words: Vec<_> = numbers.take(NAMED).map(|number| number.to_string()).collect();
    match count.saturating_sub(words.len() as u64) {
        0 => {}
        _ if words.is_empty() => return counted(count, "run"),
        more => words.push(format!("{more} more")),
    }
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => format!("runs {} and {last}", others.join(", ")),
        _ => format!("run {}", words.concat()),
    }
}

/// How many of the runs that begin a plan meet it, where they all have to.
pub(super) fn plan_runs(plan: &Judgement) -> Option<String> {
    let counts = plan.every_run.as_ref()?.counts;
    Some(match (counts[Verdict::Pass as usize], counts.iter().sum()) {
        (_, 0) => "no run begins it".to_owned(),
        (met, begun) => format!("met by {met} of {} that began it", counted(begun, "run")),
    })
}

pub(super) fn ending(ending: RunEnding) -> &'static str {
    match ending {
        RunEnding::SwitchOff => "switch-off",
        RunEnding::Command => "off by command",
        RunEnding::NextRun => "next attach",
        RunEnding::CaptureEnd => "end of capture",
    }
}

pub(super) fn has_data(report: &LoopReport) -> bool {
    report.packets_sent + report.packets_returned + packets(&report.outcomes) > 0
}

pub(super) fn packets(outcomes: &Outcomes) -> u64 {
    outcomes.returned + outcomes.excused + outcomes.faulty + outcomes.unjudged
}

/// `6 returned, 2 excused, 0 faulty, 0 unjudged`.
pub(super) fn outcomes(outcomes: &Outcomes) -> String {
    let Outcomes { returned, excused, faulty, unjudged, .. } = outcomes;
    format!("{returned} returned, {excused} excused, {faulty} faulty, {unjudged} unjudged")
}

/// A line for each reason, such as `2 excused: the discard timer ran out`.
pub(super) fn outcome_reasons(outcomes: &Outcomes) -> Vec<String> {
    let excused = outcomes.excused_because.iter().map(|(reason, count)| format!("{count} excused: {reason}"));
    let unjudged = outcomes.unjudged_because.iter().map(|(reason, count)| format!("{count} unjudged: {reason}"));
    excused.chain(unjudged).collect()
}

/// What became of the packets of all loops, where there are any.
pub(super) fn all_packets(counts: &Counts) -> Vec<String> {
    let line = format!("packets of {}: {}", counted(counts.loops, "loop"), outcomes(&counts.packets));
    let reasons = outcome_reasons(&counts.packets).into_iter().map(|reason| format!("  {reason}"));
    if packets(&counts.packets) == 0 { Vec::new() } else { std::iter::once(line).chain(reasons).collect() }
}

/// How many captures have each verdict.
pub fn tally(captures: &[CaptureReport]) -> String {
    let with = |verdict| captures.iter().filter(|report| report.error.is_none() && report.verdict() == verdict).count();
    let [pass, fail, inconclusive] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(with);
    let read = format!("{pass} pass, {fail} fail, {inconclusive} inconclusive");
    match captures.len() - pass - fail - inconclusive {
        0 => read,
        unread => format!("{read}, {unread} not read"),
    }
}

/// A line on what was read, and one on what was skipped where anything was.
pub fn counts(counts: &Counts) -> Vec<String> {
    let Counts { frames, nas, deciphered, verified, tmc, unreadable, .. } = counts;
    let frames = counted(*frames, "frame");
    let read = format!(
        "{frames}, {nas} NAS ({deciphered} deciphered, {verified} verified), {tmc} TMC, {unreadable} unreadable"
    );
    std::iter::once(read).chain(skipped(counts)).collect()
}

pub fn skipped(counts: &Counts) -> Option<String> {
    let reasons: Vec<_> = counts.skipped.iter().map(|(reason, count)| format!("{reason} {count}")).collect();
    (!reasons.is_empty()).then(|| format!("skipped: {}", reasons.join(", ")))
}

/// `, frame 12, UE 1`, as far as the finding has them.
pub fn place(finding: &Finding) -> String {
    let frame = finding.frame.map(|frame| format!(", frame {frame}"));
    frame.into_iter().chain(finding.ue.map(|ue| format!(", UE {ue}"))).collect()
}

/// `the SS is at fault`, where the finding blames a side.
pub fn blame(finding: &Finding) -> Option<String> {
    let blames = finding.severity != Severity::Note && finding.side != Side::Capture;
    blames.then(|| format!("{} is at fault", style::side(finding.side)))
}

/// The lines under a finding's message: its clause, the frames that it rests on, and the fix.
pub fn grounds(finding: &Finding) -> Vec<String> {
    let blame = blame(finding).map(|blame| format!("; {blame}")).unwrap_or_default();
    let mut lines = vec![format!("clause: {}{blame}", finding.clause)];
    if !finding.related.is_empty() {
        let frames: Vec<_> = finding.related.iter().map(u64::to_string).collect();
        lines.push(format!("rests on: frame{} {}", if frames.len() > 1 { "s" } else { "" }, frames.join(", ")));
    }
    lines.push(format!("fix: {}", finding.fix));
    lines
}
