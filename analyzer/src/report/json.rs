//! The JSON report. docs/report.schema.json describes it.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::capture::{self, CaptureReport};
use super::runs::{RunReport, Runs};
use crate::plan::{Judgement, Outcome, Procedure};
use crate::{Counts, Finding, LoopReport, Outcomes, Run};

const FORMAT: u32 = 1;

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Report<'a> {
        format: u32,
        verdict: &'static str,
        captures: Vec<Capture<'a>>,
    }
    let (verdict, captures) = (capture::verdict(captures).name(), each(captures, capture));
    serde_json::to_writer_pretty(&mut *out, &Report { format: FORMAT, verdict, captures })?;
    writeln!(out)
}

/// One line for each capture, so that the reports of several calls concatenate.
pub fn write_lines(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    captures.iter().try_for_each(|report| {
        serde_json::to_writer(&mut *out, &Capture { format: Some(FORMAT), ..capture(report) })?;
        writeln!(out)
    })
}

fn each<'a, T, U>(items: &'a [T], convert: impl Fn(&'a T) -> U) -> Vec<U> {
    items.iter().map(convert).collect()
}

#[derive(Serialize)]
struct Capture<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<u32>,
    path: &'a str,
    verdict: &'static str,
    error: Option<&'a str>,
    counts: Counted<'a>,
    runs: Vec<TestRun>,
    findings: Vec<Found<'a>>,
    loops: Vec<Loop<'a>>,
    procedures: Vec<Recognised>,
    plans: Vec<Value>,
}

#[derive(Serialize)]
struct Counted<'a> {
    frames: u64,
    nas: u64,
    deciphered: u64,
    verified: u64,
    tmc: u64,
    unreadable: u64,
    skipped: &'a BTreeMap<&'static str, u64>,
    runs: u64,
    run_verdicts: Value,
    findings: Value,
    loops: u64,
    packets: Packets<'a>,
    procedures: u64,
}

fn capture(report: &CaptureReport) -> Capture<'_> {
    let Counts { frames, nas, deciphered, verified, tmc, unreadable, ref skipped, .. } = report.summary.counts;
    let (counts, runs) = (&report.summary.counts, Runs::of(report));
    let [note, warning, inconclusive, error] = counts.findings;
    Capture {
        format: None,
        path: &report.path,
        verdict: report.verdict().name(),
        error: report.error.as_deref(),
        counts: Counted {
            frames,
            nas,
            deciphered,
            verified,
            tmc,
            unreadable,
            skipped,
            runs: counts.runs,
            run_verdicts: verdicts(runs.verdicts),
            findings: json!({"error": error, "inconclusive": inconclusive, "warning": warning, "note": note}),
            loops: counts.loops,
            packets: packets(&counts.packets),
            procedures: report.totals.procedures,
        },
        runs: each(&runs.listed, test_run),
        findings: each(&report.summary.findings, finding),
        loops: each(&report.summary.loops, closed_loop),
        procedures: each(&report.procedures, |found| procedure(found, runs.number_of(found))),
        plans: each(&report.plans, plan),
    }
}

fn verdicts([pass, inconclusive, fail]: [u64; 3]) -> Value {
    json!({"pass": pass, "fail": fail, "inconclusive": inconclusive})
}

#[derive(Serialize)]
struct TestRun {
    number: u32,
    ue: u32,
    first_frame: u64,
    last_frame: u64,
    verdict: &'static str,
    ending: &'static str,
    tmc: u64,
}

fn test_run(report: &RunReport<'_>) -> TestRun {
    let Run { number, ue, first_frame, last_frame, ending, tmc, .. } = *report.run;
    TestRun { number, ue: ue.0, first_frame, last_frame, verdict: report.verdict.name(), ending: ending.name(), tmc }
}

#[derive(Serialize)]
pub struct Found<'a> {
    rule: &'static str,
    severity: &'static str,
    frame: Option<u64>,
    ue: Option<u32>,
    run: Option<u32>,
    side: &'static str,
    clause: &'static str,
    message: &'a str,
    fix: &'static str,
    related: &'a [u64],
}

pub fn finding(finding: &Finding) -> Found<'_> {
    let Finding { rule, severity, frame, ue, run, side, clause, ref message, fix, ref related, .. } = *finding;
    let (rule, severity, side) = (rule.name(), severity.name(), side.name());
    Found { rule, severity, frame, ue: ue.map(|ue| ue.0), run, side, clause, message, fix, related }
}

#[derive(Serialize)]
struct Packets<'a> {
    returned: u64,
    excused: u64,
    faulty: u64,
    unjudged: u64,
    excused_because: &'a BTreeMap<&'static str, u64>,
    unjudged_because: &'a BTreeMap<&'static str, u64>,
}

fn packets(outcomes: &Outcomes) -> Packets<'_> {
    let Outcomes { returned, excused, faulty, unjudged, ref excused_because, ref unjudged_because } = *outcomes;
    Packets { returned, excused, faulty, unjudged, excused_because, unjudged_because }
}

#[derive(Serialize)]
struct Loop<'a> {
    ue: u32,
    run: u32,
    mode: String,
    frame: u64,
    packets_sent: u64,
    octets_sent: u64,
    packets_returned: u64,
    octets_returned: u64,
    packets_lost: u64,
    outcomes: Packets<'a>,
    round_trip_ms: Option<Value>,
    not_checked: Option<&'static str>,
}

fn closed_loop(report: &LoopReport) -> Loop<'_> {
    let milliseconds = report.round_trip.map(|times| times.map(|time| time.as_nanos() as f64 / 1e6));
    Loop {
        ue: report.ue.0,
        run: report.run,
        mode: report.mode.to_string(),
        frame: report.frame,
        packets_sent: report.packets_sent,
        octets_sent: report.octets_sent,
        packets_returned: report.packets_returned,
        octets_returned: report.octets_returned,
        packets_lost: report.packets_lost,
        outcomes: packets(&report.outcomes),
        round_trip_ms: milliseconds.map(|[min, median, max]| json!({"min": min, "median": median, "max": max})),
        not_checked: report.not_checked,
    }
}

#[derive(Serialize)]
struct Recognised {
    name: &'static str,
    title: &'static str,
    ue: u32,
    run: Option<u32>,
    first_frame: u64,
    last_frame: u64,
}

fn procedure(&Procedure { name, title, ue, first_frame, last_frame, .. }: &Procedure, run: Option<u32>) -> Recognised {
    Recognised { name, title, ue: ue.0, run, first_frame, last_frame }
}

fn plan(judgement: &Judgement) -> Value {
    let missed = |(run, missed): &(u32, Outcome)| outcome(missed, Some(*run));
    let every_run = judgement.every_run.as_ref();
    let mut value = outcome(&judgement.outcome, judgement.run);
    value["every_run"] =
        every_run.map(|runs| json!({"verdicts": verdicts(runs.counts), "missed": each(&runs.missed, missed)})).into();
    value
}

fn outcome(outcome: &Outcome, run: Option<u32>) -> Value {
    json!({
        "plan": outcome.plan,
        "ue": outcome.ue.map(|ue| ue.0),
        "run": run,
        "verdict": outcome.verdict.name(),
        "steps": each(&outcome.steps, |step| json!({
            "step": step.step,
            "direction": step.direction.map(|direction| direction.name()),
            "expected": step.expected,
            "verdict": step.verdict.name(),
            "frame": step.frame,
            "detail": step.detail,
        })),
    })
}
