//! JUnit XML, in the form that Jenkins and GitLab read.

use std::collections::HashMap;
use std::io::{self, Write};

use super::capture::CaptureReport;
use super::markup::Escaped;
use super::runs::{RunReport, Runs};
use super::wording;
use crate::plan::{Judgement, Procedure, StepOutcome, StepVerdict};
use crate::{Finding, LoopReport, Run, Severity, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Passed,
    Failed,
    /// Written as an error: a skipped case would leave the build green.
    Inconclusive,
    Skipped,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Passed,
            Verdict::Fail => Self::Failed,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

struct Case {
    group: String,
    name: String,
    status: Status,
    message: String,
    details: Vec<String>,
}

impl Case {
    fn new(group: &str, name: String, status: Status, message: String) -> Self {
        Self { group: group.to_owned(), name, status, message, details: Vec::new() }
    }
}

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    let suites: Vec<_> = captures.iter().map(cases).collect();
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="tmcscan" {}>"#, totals(suites.iter().flatten()))?;
    for (report, cases) in captures.iter().zip(&suites) {
        let (path, totals) = (Escaped(&report.path), totals(cases.iter()));
        let skipped = cases.iter().filter(|case| case.status == Status::Skipped).count();
        writeln!(out, r#"  <testsuite name="{path}" {totals} skipped="{skipped}">"#)?;
        // GitLab keeps only one of the cases that share a class and a name.
        let mut uses = HashMap::new();
        for case in cases {
            let count = uses.entry((&case.group, &case.name)).and_modify(|count| *count += 1).or_insert(1);
            write_case(&report.path, case, *count, out)?;
        }
        writeln!(out, "  </testsuite>")?;
    }
    writeln!(out, "</testsuites>")
}

fn totals<'a>(cases: impl Iterator<Item = &'a Case> + Clone) -> String {
    let with = |status| cases.clone().filter(|case| case.status == status).count();
    let (failures, errors) = (with(Status::Failed), with(Status::Inconclusive));
    format!(r#"tests="{}" failures="{failures}" errors="{errors}" time="0""#, cases.count())
}

fn write_case(path: &str, case: &Case, occurrence: usize, out: &mut dyn Write) -> io::Result<()> {
    // Jenkins splits a class name into package and class at its last dot.
    let class = format!("{}.{}", path.replace('.', "_"), case.group.replace('.', "_"));
    let name = if occurrence > 1 { format!("{} ({occurrence})", case.name) } else { case.name.clone() };
    writeln!(out, r#"    <testcase classname="{}" name="{}" time="0">"#, Escaped(&class), Escaped(&name))?;
    let lines = std::iter::once(&case.message).chain(&case.details);
    let text = lines.map(|line| Escaped(line).to_string()).collect::<Vec<_>>().join("\n");
    let message = Escaped(&case.message);
    match case.status {
        Status::Passed => writeln!(out, "      <system-out>{text}</system-out>"),
        Status::Failed => writeln!(out, r#"      <failure type="fail" message="{message}">{text}</failure>"#),
        Status::Inconclusive => writeln!(out, r#"      <error type="inconclusive" message="{message}">{text}</error>"#),
        Status::Skipped => writeln!(out, r#"      <skipped message="{message}">{text}</skipped>"#),
    }?;
    writeln!(out, "    </testcase>")
}

fn cases(report: &CaptureReport) -> Vec<Case> {
    let mut cases = vec![whole(report)];
    cases.extend(Runs::of(report).listed.iter().map(test_run));
    cases.extend(report.summary.findings.iter().map(finding));
    cases.extend(report.procedures.iter().map(procedure));
    cases.extend(report.plans.iter().flat_map(plan));
    cases
}

/// The one case that every capture has, so that a CI server can follow it from build to build.
fn whole(report: &CaptureReport) -> Case {
    let verdict = report.verdict();
    let case = |message| Case::new("capture", "verdict".to_owned(), verdict.into(), message);
    match (&report.error, wording::reasons(report)) {
        (Some(error), _) => case(format!("not read: {error}")),
        (None, reasons) => {
            let reasons = if reasons.is_empty() { reasons } else { format!(": {reasons}") };
            let counts = &report.summary.counts;
            Case {
                details: [wording::counts(counts), wording::all_packets(counts)].concat(),
                ..case(format!("{}{reasons}", verdict.name()))
            }
        }
    }
}

/// Its name has no frame, so that it stays the same when the campaign is run again.
fn test_run(report: &RunReport<'_>) -> Case {
    let Run { number, ue, first_frame, last_frame, ending, .. } = *report.run;
    let causes = report.causes().join(", ");
    let message = format!("{}{}{causes}", report.verdict.name(), if causes.is_empty() { "" } else { ": " });
    let mut details = vec![format!("UE {ue}, frames {first_frame}-{last_frame}, ended by {}", wording::ending(ending))];
    for found in report.findings.iter().filter(|found| found.severity > Severity::Note) {
        details.push(format!("{}[{}]{}: {}", found.severity.name(), found.rule, wording::place(found), found.message));
    }
    for outcome in &report.missed {
        let is_unmet = |step: &&StepOutcome| matches!(step.verdict, StepVerdict::Fail | StepVerdict::Inconclusive);
        let unmet = outcome.steps.iter().filter(is_unmet).map(|unmet| step("", unmet));
        details.extend(unmet.map(|case| format!("plan {}, {}: {}", outcome.plan, case.name, case.message)));
    }
    details
        .extend(report.loops.iter().filter(|closed| wording::has_data(closed)).flat_map(|closed| closed_loop(closed)));
    Case { details, ..Case::new("runs", format!("run {number}"), report.verdict.into(), message) }
}

fn closed_loop(report: &LoopReport) -> impl Iterator<Item = String> + use<> {
    let line = format!("loop {} at frame {}: {}", report.mode, report.frame, wording::outcomes(&report.outcomes));
    std::iter::once(line).chain(wording::outcome_reasons(&report.outcomes).into_iter().map(|line| format!("  {line}")))
}

fn finding(finding: &Finding) -> Case {
    let status = match finding.severity {
        Severity::Error => Status::Failed,
        Severity::Inconclusive => Status::Inconclusive,
        Severity::Warning | Severity::Note => Status::Passed,
    };
    let name = format!("{}[{}]{}", finding.severity.name(), finding.rule, wording::place(finding));
    let details = finding.run.map(|run| format!("run: {run}")).into_iter().chain(wording::grounds(finding)).collect();
    Case { details, ..Case::new("findings", name, status, finding.message.clone()) }
}

fn procedure(procedure: &Procedure) -> Case {
    let Procedure { name, title, ue, first_frame, last_frame, .. } = procedure;
    let message = format!("{title}: frames {first_frame}-{last_frame}");
    Case::new("procedures", format!("{name}, UE {ue}"), Status::Passed, message)
}

fn plan(judgement: &Judgement) -> Vec<Case> {
    let outcome = &judgement.outcome;
    let group = format!("plan {}", outcome.plan);
    let ue = outcome.ue.map(|ue| format!(" for UE {ue}")).unwrap_or_default();
    let message = format!("{group}{ue}: {}", outcome.verdict.name());
    let details = judgement.run.map(|run| format!("run: {run}")).into_iter().chain(wording::plan_runs(judgement));
    let whole =
        Case { details: details.collect(), ..Case::new(&group, "verdict".to_owned(), outcome.verdict.into(), message) };
    std::iter::once(whole).chain(outcome.steps.iter().map(|outcome| step(&group, outcome))).collect()
}

fn step(group: &str, step: &StepOutcome) -> Case {
    let status = match step.verdict {
        StepVerdict::Pass => Status::Passed,
        StepVerdict::Fail => Status::Failed,
        StepVerdict::Inconclusive => Status::Inconclusive,
        StepVerdict::Skipped => Status::Skipped,
    };
    let result = if step.detail.is_empty() { step.verdict.name() } else { &step.detail };
    let frame = step.frame.map(|frame| format!("frame {frame}: ")).unwrap_or_default();
    Case::new(group, format!("step {}: {}", step.step, step.expected), status, format!("{frame}{result}"))
}
