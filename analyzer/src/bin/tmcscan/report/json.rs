//! The JSON report. docs/report.schema.json describes it.

use std::io::{self, Write};

use serde_json::{Value, json};
use tmc_analyzer::plan::{Outcome, Procedure};
use tmc_analyzer::{Finding, LoopReport};

use super::CaptureReport;

const FORMAT: u32 = 1;

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    let report = json!({
        "format": FORMAT,
        "verdict": super::verdict(captures).name(),
        "captures": each(captures, capture),
    });
    writeln!(out, "{report:#}")
}

/// One line for each capture, so that the reports of several runs concatenate.
pub fn write_lines(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    captures.iter().try_for_each(|report| {
        let mut line = capture(report);
        line["format"] = FORMAT.into();
        writeln!(out, "{line}")
    })
}

fn each<T>(items: &[T], convert: fn(&T) -> Value) -> Value {
    items.iter().map(convert).collect()
}

fn capture(report: &CaptureReport) -> Value {
    let counts = &report.summary.counts;
    json!({
        "path": report.path,
        "verdict": report.verdict().name(),
        "error": report.error,
        "counts": {
            "frames": counts.frames,
            "nas": counts.nas,
            "deciphered": counts.deciphered,
            "verified": counts.verified,
            "tmc": counts.tmc,
            "unreadable": counts.unreadable,
            "skipped": counts.skipped,
        },
        "findings": each(&report.summary.findings, finding),
        "loops": each(&report.summary.loops, closed_loop),
        "procedures": each(&report.procedures, procedure),
        "plans": each(&report.plans, plan),
    })
}

pub fn finding(finding: &Finding) -> Value {
    json!({
        "rule": finding.rule.name(),
        "severity": finding.severity.name(),
        "frame": finding.frame,
        "ue": finding.ue.map(|ue| ue.0),
        "side": finding.side.name(),
        "clause": finding.clause,
        "message": finding.message,
        "fix": finding.fix,
        "related": finding.related,
    })
}

fn closed_loop(report: &LoopReport) -> Value {
    let milliseconds = |times: [std::time::Duration; 3]| times.map(|time| time.as_nanos() as f64 / 1e6);
    json!({
        "ue": report.ue.0,
        "mode": report.mode.to_string(),
        "frame": report.frame,
        "packets_sent": report.packets_sent,
        "octets_sent": report.octets_sent,
        "packets_returned": report.packets_returned,
        "octets_returned": report.octets_returned,
        "packets_lost": report.packets_lost,
        "round_trip_ms": report.round_trip.map(milliseconds).map(|[min, median, max]| json!({"min": min, "median": median, "max": max})),
        "not_checked": report.not_checked,
    })
}

fn procedure(procedure: &Procedure) -> Value {
    json!({
        "name": procedure.name,
        "title": procedure.title,
        "ue": procedure.ue.0,
        "first_frame": procedure.first_frame,
        "last_frame": procedure.last_frame,
    })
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
