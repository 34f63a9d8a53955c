//! The JSON report. docs/report.schema.json describes it.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};
use tmc_analyzer::plan::{Outcome, Procedure};
use tmc_analyzer::{Counts, Finding, LoopReport};

use super::CaptureReport;

const FORMAT: u32 = 1;

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Run<'a> {
        format: u32,
        verdict: &'static str,
        captures: Vec<Capture<'a>>,
    }
    let (verdict, captures) = (super::verdict(captures).name(), each(captures, capture));
    serde_json::to_writer_pretty(&mut *out, &Run { format: FORMAT, verdict, captures })?;
    writeln!(out)
}

/// One line for each capture, so that the reports of several runs concatenate.
pub fn write_lines(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    captures.iter().try_for_each(|report| {
        serde_json::to_writer(&mut *out, &Capture { format: Some(FORMAT), ..capture(report) })?;
        writeln!(out)
    })
}

fn each<'a, T, U>(items: &'a [T], convert: fn(&'a T) -> U) -> Vec<U> {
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
    findings: Vec<Found<'a>>,
    loops: Vec<Loop>,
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
}

fn capture(report: &CaptureReport) -> Capture<'_> {
    let Counts { frames, nas, deciphered, verified, tmc, unreadable, ref skipped, .. } = report.summary.counts;
    Capture {
        format: None,
        path: &report.path,
        verdict: report.verdict().name(),
        error: report.error.as_deref(),
        counts: Counted { frames, nas, deciphered, verified, tmc, unreadable, skipped },
        findings: each(&report.summary.findings, finding),
        loops: each(&report.summary.loops, closed_loop),
        procedures: each(&report.procedures, procedure),
        plans: each(&report.plans, plan),
    }
}

#[derive(Serialize)]
pub struct Found<'a> {
    rule: &'static str,
    severity: &'static str,
    frame: Option<u64>,
    ue: Option<u32>,
    side: &'static str,
    clause: &'static str,
    message: &'a str,
    fix: &'static str,
    related: &'a [u64],
}

pub fn finding(finding: &Finding) -> Found<'_> {
    let Finding { rule, severity, frame, ue, side, clause, ref message, fix, ref related, .. } = *finding;
    let (rule, severity, side) = (rule.name(), severity.name(), side.name());
    Found { rule, severity, frame, ue: ue.map(|ue| ue.0), side, clause, message, fix, related }
}

#[derive(Serialize)]
struct Loop {
    ue: u32,
    mode: String,
    frame: u64,
    packets_sent: u64,
    octets_sent: u64,
    packets_returned: u64,
    octets_returned: u64,
    packets_lost: u64,
    round_trip_ms: Option<Value>,
    not_checked: Option<&'static str>,
}

fn closed_loop(report: &LoopReport) -> Loop {
    let milliseconds = report.round_trip.map(|times| times.map(|time| time.as_nanos() as f64 / 1e6));
    Loop {
        ue: report.ue.0,
        mode: report.mode.to_string(),
        frame: report.frame,
        packets_sent: report.packets_sent,
        octets_sent: report.octets_sent,
        packets_returned: report.packets_returned,
        octets_returned: report.octets_returned,
        packets_lost: report.packets_lost,
        round_trip_ms: milliseconds.map(|[min, median, max]| json!({"min": min, "median": median, "max": max})),
        not_checked: report.not_checked,
    }
}

#[derive(Serialize)]
struct Recognised {
    name: &'static str,
    title: &'static str,
    ue: u32,
    first_frame: u64,
    last_frame: u64,
}

fn procedure(&Procedure { name, title, ue, first_frame, last_frame, .. }: &Procedure) -> Recognised {
    Recognised { name, title, ue: ue.0, first_frame, last_frame }
}

fn plan(outcome: &Outcome) -> Value {
    json!({
        "plan": outcome.plan,
        "ue": outcome.ue.map(|ue| ue.0),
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
