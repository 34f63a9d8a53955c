//! The HTML report: one file that needs no network.
//!
//! The verdicts and tables are written here, so that they show where scripts are blocked, as in Jenkins.
//! The scripts draw the ladders and plots from the JSON of [`exchange`].

mod exchange;
mod run_table;
mod table;
mod tables;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io::{self, Write};

use super::capture::{self, CaptureReport};
use super::markup::Escaped;
use super::runs::Runs;
use super::units::counted;
use super::wording;
use crate::{Severity, Verdict};

const STYLE: &str = concat!(include_str!("page.css"), include_str!("exchange.css"));
const SCRIPT: &str = concat!(
    include_str!("common.js"),
    include_str!("plots.js"),
    include_str!("inspector.js"),
    include_str!("ladder.js"),
    include_str!("page.js"),
);
/// The browser itself sees to it that nothing is fetched.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub fn write(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    let verdict = capture::verdict(captures);
    let subject = match captures {
        [only] => only.path.clone(),
        _ => counted(captures.len() as u64, "capture"),
    };
    writeln!(
        out,
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{}: {}</title>
<style>
{STYLE}</style>
</head>
<body>"#,
        verdict.name().to_uppercase(),
        Escaped(&subject),
    )?;
    let many = captures.len() != 1;
    if many {
        writeln!(out, r#"<article id="index">"#)?;
        banner(verdict, &subject, &wording::tally(captures), out)?;
        writeln!(out, "</header>")?;
        index(captures, out)?;
        writeln!(out, "</article>")?;
    }
    for (number, report) in (1..).zip(captures) {
        writeln!(out, r#"<article id="c{number}">"#)?;
        if many {
            writeln!(out, r##"<nav><a href="#index">← All {subject}</a></nav>"##)?;
        }
        article(number, report, out)?;
        writeln!(out, "</article>")?;
    }
    writeln!(out, "<footer>tmcscan {} · TS 36.509 and TS 38.509 · times in UTC</footer>", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "<script type=\"module\">\n{SCRIPT}</script>\n</body>\n</html>")
}

/// Opens a header, which the caller closes.
fn banner(verdict: Verdict, subject: &str, reason: &str, out: &mut dyn Write) -> io::Result<()> {
    let (class, word) = (verdict.name(), verdict.name().to_uppercase());
    writeln!(
        out,
        r#"<header class="{class}"><strong class="verdict">{word}</strong> <div class="subject"><h1>{}</h1><p>{}</p></div>"#,
        Escaped(subject),
        Escaped(reason)
    )
}

fn reason(report: &CaptureReport) -> String {
    match (&report.error, wording::reasons(report)) {
        (Some(error), _) => format!("Not read: {error}"),
        (None, reasons) if reasons.is_empty() && report.verdict() == Verdict::Pass => "No errors or warnings".into(),
        (None, reasons) => reasons,
    }
}

/// The rules that a capture broke, such as `(missing-response)`.
fn rules(report: &CaptureReport) -> String {
    let findings = report.summary.findings.iter().filter(|finding| finding.severity > Severity::Note);
    let names = Vec::from_iter(findings.map(|finding| finding.rule.name()).collect::<BTreeSet<_>>());
    if names.is_empty() { String::new() } else { format!("({})", names.join(", ")) }
}

/// The captures, worst first.
fn index(captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
    let mut ordered: Vec<_> = (1..).zip(captures).collect();
    ordered.sort_by_key(|(_, report): &(usize, _)| Reverse(report.verdict()));
    let rows = ordered.into_iter().map(|(number, report)| {
        let counts = &report.summary.counts;
        [
            table::badge(report.verdict().name()),
            format!(r##"<a href="#c{number}">{}</a>"##, Escaped(&report.path)),
            format!("{} <small>{}</small>", Escaped(&reason(report)), rules(report)),
            counts.frames.to_string(),
            counts.nas.to_string(),
            counts.tmc.to_string(),
        ]
    });
    table::table("index", "Captures", ["Verdict", "Capture", "Reason", "Frames", "NAS", "TMC"], rows, 0, out)
}

fn article(number: usize, report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    banner(report.verdict(), &report.path, &reason(report), out)?;
    if report.error.is_some() {
        return writeln!(out, "</header>");
    }
    tables::counts(&report.summary.counts, out)?;
    writeln!(out, "</header>")?;
    let (runs, links) = (Runs::of(report), table::Links(number));
    run_table::write(links, &runs, out)?;
    tables::results(links, report, &runs, out)?;
    exchange::write(report, &runs, out)
}
