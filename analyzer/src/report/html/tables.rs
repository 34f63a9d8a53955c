//! The counts, findings, plans, procedures and loops of one capture.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use tmc_dissector::Direction;

use super::table::{Links, badge, left_out, table};
use crate::plan::Outcome;
use crate::report::capture::CaptureReport;
use crate::report::markup::Escaped;
use crate::report::runs::Runs;
use crate::report::{units, wording};
use crate::{Counts, Finding, LoopReport, Outcomes};

/// The most loops, procedures and findings of one rule that are listed.
const LISTED: usize = 200;
/// The most runs whose steps are shown for one plan.
const MISSED: usize = 20;

pub fn counts(counts: &Counts, out: &mut dyn Write) -> io::Result<()> {
    let Counts { frames, nas, deciphered, verified, tmc, unreadable, .. } = *counts;
    write!(out, r#"<dl class="counts">"#)?;
    for (label, count) in
        [("frames", frames), ("NAS", nas), ("deciphered", deciphered), ("verified", verified), ("TMC", tmc)]
    {
        write!(out, "<div><dt>{label}</dt><dd>{count}</dd></div>")?;
    }
    let class = if unreadable > 0 { r#" class="inconclusive""# } else { "" };
    writeln!(out, "<div{class}><dt>unreadable</dt><dd>{unreadable}</dd></div></dl>")?;
    wording::skipped(counts).map_or(Ok(()), |line| writeln!(out, r#"<p class="passed-over">{}</p>"#, Escaped(&line)))
}

pub fn results(links: Links, report: &CaptureReport, runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    findings(links, report, out)?;
    for judgement in &report.plans {
        let run = judgement.run.filter(|_| report.has_several_runs());
        plan(links, &judgement.outcome, run, wording::plan_runs(judgement), out)?;
        let missed = judgement.every_run.iter().flat_map(|runs| &runs.missed);
        let others = missed.filter(|(number, _)| Some(*number) != judgement.run);
        others.clone().take(MISSED).try_for_each(|(run, outcome)| plan(links, outcome, Some(*run), None, out))?;
        left_out(others.skip(MISSED).count() as u64, " of the runs that miss this plan", out)?;
    }
    loops(links, report, runs, out)?;
    procedures(links, report, runs, out)
}

/// Those of the worst runs first.
fn procedures(links: Links, report: &CaptureReport, runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    let mut ordered: Vec<_> = report.procedures.iter().map(|found| (runs.number_of(found), found)).collect();
    ordered.sort_by_key(|&(run, _)| Reverse(runs.verdict_of(run)));
    ordered.truncate(LISTED);
    let more = report.totals.procedures.saturating_sub(ordered.len() as u64);
    let rows = ordered.into_iter().map(|(run, procedure)| {
        let [first, last] =
            [procedure.first_frame, procedure.last_frame].map(|frame| links.frame(Some(procedure.ue), frame, ""));
        [
            run.map(|run| links.run(run, "")).unwrap_or_default(),
            procedure.ue.to_string(),
            format!("{first} to {last}"),
            Escaped(procedure.title).to_string(),
            format!("<code>{}</code>", Escaped(procedure.name)),
        ]
    });
    table("procedures", "Procedures", ["Run", "UE", "Frames", "Procedure", "Plan"], rows, more, out)
}

/// Those of the worst runs first.
fn loops(links: Links, report: &CaptureReport, runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    let counts = &report.summary.counts;
    let mut ordered: Vec<_> = report.summary.loops.iter().collect();
    ordered.sort_by_key(|closed| Reverse(runs.verdict_of(Some(closed.run))));
    ordered.truncate(LISTED);
    let more = counts.loops.saturating_sub(ordered.len() as u64);
    let title = match wording::all_packets(counts).first() {
        Some(total) if counts.loops > 1 => format!("Loops <small>{total}</small>"),
        _ => "Loops".to_owned(),
    };
    let headings = [
        "Run",
        "UE",
        "Frame",
        "Mode",
        "Sent",
        "Returned",
        "Excused",
        "Faulty",
        "Unjudged",
        "Round trip: min, median, max",
        "Reasons",
    ];
    table("loops", &title, headings, ordered.into_iter().map(|closed| closed_loop(links, closed)), more, out)
}

/// The findings, worst first.
fn findings(links: Links, report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let mut ordered: Vec<_> = report.summary.findings.iter().collect();
    if ordered.is_empty() {
        return Ok(());
    }
    ordered.sort_by_key(|finding| Reverse(finding.severity));
    writeln!(out, r#"<section class="findings"><h2>Findings</h2><ul class="card list">"#)?;
    let mut listed = BTreeMap::new();
    for found in ordered {
        let count = listed.entry(found.rule).or_insert(0);
        if *count < LISTED as u64 {
            *count += 1;
            finding(links, found, report.has_several_runs(), out)?;
        }
    }
    writeln!(out, "</ul>")?;
    for (rule, total) in &report.totals.findings {
        left_out(total.saturating_sub(listed.get(rule).copied().unwrap_or(0)), &format!(" of {rule}"), out)?;
    }
    writeln!(out, "</section>")
}

fn finding(links: Links, finding: &Finding, names_run: bool, out: &mut dyn Write) -> io::Result<()> {
    let mut facts = vec![format!("<code>{}</code>", finding.rule)];
    facts.extend(finding.frame.map(|frame| links.frame(finding.ue, frame, "frame ")));
    facts.extend(finding.ue.map(|ue| format!("UE {ue}")));
    facts.extend(finding.run.filter(|_| names_run).map(|run| links.run(run, "run ")));
    facts.extend(wording::blame(finding).map(|blame| format!("<b>{blame}</b>")));
    facts.push(Escaped(finding.clause).to_string());
    let related: Vec<_> = finding.related.iter().map(|&frame| links.frame(finding.ue, frame, "frame ")).collect();
    if !related.is_empty() {
        facts.push(format!("rests on {}", related.join(", ")));
    }
    writeln!(
        out,
        r#"<li>{} <div><p class="message">{}</p><p class="facts">{}</p><p class="facts">Fix: {}</p></div></li>"#,
        badge(finding.severity.name()),
        Escaped(&finding.message),
        facts.join(" · "),
        Escaped(finding.fix)
    )
}

fn plan(
    links: Links,
    outcome: &Outcome,
    run: Option<u32>,
    remark: Option<String>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let ue = outcome.ue.map(|ue| format!(", UE {ue}")).unwrap_or_default();
    let run = run.map(|run| format!(", {}", links.run(run, "run "))).unwrap_or_default();
    let remark = remark.map(|remark| format!(" <small>{remark}</small>")).unwrap_or_default();
    let title = format!("Plan {}{ue}{run} {}{remark}", Escaped(&outcome.plan), badge(outcome.verdict.name()));
    let rows = outcome.steps.iter().map(|step| {
        let direction = match step.direction {
            Some(Direction::Downlink) => "SS → UE",
            Some(Direction::Uplink) => "SS ← UE",
            None => "",
        };
        [
            Escaped(&step.step).to_string(),
            direction.to_owned(),
            Escaped(&step.expected).to_string(),
            badge(step.verdict.name()),
            step.frame.map(|frame| links.frame(outcome.ue, frame, "")).unwrap_or_default(),
            Escaped(&step.detail).to_string(),
        ]
    });
    table("plan", &title, ["Step", "Direction", "Message", "Verdict", "Frame", "Detail"], rows, 0, out)
}

fn closed_loop(links: Links, report: &LoopReport) -> [String; 11] {
    // Zeros would claim that nothing was lost of data that the capture does not show.
    let seen = |cell: String| if wording::has_data(report) { cell } else { "–".to_owned() };
    let outcome = |count: u64, name: &str| match count {
        0 => seen("<small>0</small>".to_owned()),
        _ => format!(r#"<span class="outcome {name}">{count}</span>"#),
    };
    let Outcomes { returned, excused, faulty, unjudged, ref unjudged_because, .. } = report.outcomes;
    let mut reasons = wording::outcome_reasons(&report.outcomes);
    let not_checked = report.not_checked.filter(|reason| !unjudged_because.contains_key(reason));
    reasons.extend(not_checked.map(|reason| format!("not checked: {reason}")));
    [
        links.run(report.run, ""),
        report.ue.to_string(),
        links.frame(Some(report.ue), report.frame, ""),
        report.mode.to_string(),
        seen(format!("{} <small>({})</small>", report.packets_sent, units::counted(report.octets_sent, "octet"))),
        outcome(returned, "returned"),
        outcome(excused, "excused"),
        outcome(faulty, "faulty"),
        outcome(unjudged, "unjudged"),
        report.round_trip.map(|times| times.map(units::duration).join(", ")).unwrap_or("–".to_owned()),
        reasons.iter().map(|reason| Escaped(reason).to_string()).collect::<Vec<_>>().join("<br>"),
    ]
}
