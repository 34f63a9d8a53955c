//! The sentences that several reports share. They are not yet escaped.

use tmc_analyzer::{Counts, Finding, Severity, Side, Verdict};

use super::CaptureReport;
use crate::style;
use crate::units::counted;

/// What a verdict rests on, such as `2 errors, plan loop-a not met`. It is empty for a clean pass.
pub fn reasons(report: &CaptureReport) -> String {
    let nouns = [(Severity::Error, "error"), (Severity::Inconclusive, "open point"), (Severity::Warning, "warning")];
    let tally = nouns.into_iter().filter_map(|(severity, noun)| {
        let count = report.summary.findings.iter().filter(|finding| finding.severity == severity).count();
        (count > 0).then(|| counted(count as u64, noun))
    });
    let unmet = report.plans.iter().filter_map(|outcome| match outcome.verdict {
        Verdict::Pass => None,
        Verdict::Fail => Some(format!("plan {} not met", outcome.plan)),
        Verdict::Inconclusive => Some(format!("plan {} not shown", outcome.plan)),
    });
    tally.chain(unmet).collect::<Vec<_>>().join(", ")
}

/// How many captures of a run have each verdict.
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
