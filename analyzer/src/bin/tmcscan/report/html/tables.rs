//! The counts, findings, plans, procedures and loops of one capture.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use tmc_analyzer::dissector::{Direction, UeId};
use tmc_analyzer::plan::Outcome;
use tmc_analyzer::{Counts, Finding, LoopReport};

use crate::report::markup::Escaped;
use crate::report::{CaptureReport, wording};
use crate::units;

/// The most loops, procedures and findings of one rule that are listed.
const LISTED: usize = 200;

/// Makes links into the ladders of the capture with this number.
#[derive(Clone, Copy)]
struct Links(usize);

impl Links {
    fn frame(self, ue: Option<UeId>, frame: u64, prefix: &str) -> String {
        match ue {
            Some(ue) => format!(r##"<a href="#c{}-u{ue}-f{frame}">{prefix}{frame}</a>"##, self.0),
            None => format!("{prefix}{frame}"),
        }
    }
}

pub fn badge(name: &str) -> String {
    format!(r#"<span class="badge {name}">{name}</span>"#)
}

/// A section with a table. The title and cells are markup, and `more` rows were left out.
pub fn table<const N: usize>(
    class: &str,
    title: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    more: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut rows = rows.peekable();
    if rows.peek().is_none() {
        return Ok(());
    }
    writeln!(out, r#"<section class="{class}"><h2>{title}</h2><div class="card list"><table>"#)?;
    writeln!(out, "<thead><tr><th>{}</th></tr></thead><tbody>", headings.join("</th><th>"))?;
    rows.try_for_each(|cells| writeln!(out, "<tr><td>{}</td></tr>", cells.join("</td><td>")))?;
    writeln!(out, "</tbody></table></div>")?;
    left_out(more, "", out)?;
    writeln!(out, "</section>")
}

fn left_out(count: usize, of: &str, out: &mut dyn Write) -> io::Result<()> {
    match count {
        0 => Ok(()),
        _ => writeln!(out, r#"<p class="left-out">Not listed: {count} more{of}. The JSON report has them.</p>"#),
    }
}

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

pub fn results(number: usize, report: &CaptureReport, out: &mut dyn Write) -> io::Result<()> {
    let links = Links(number);
    findings(links, &report.summary.findings, out)?;
    report.plans.iter().try_for_each(|outcome| plan(links, outcome, out))?;

    let rows = report.procedures.iter().take(LISTED).map(|procedure| {
        let [first, last] =
            [procedure.first_frame, procedure.last_frame].map(|frame| links.frame(Some(procedure.ue), frame, ""));
        [
            procedure.ue.to_string(),
            format!("{first} to {last}"),
            Escaped(procedure.title).to_string(),
            format!("<code>{}</code>", Escaped(procedure.name)),
        ]
    });
    let more = report.procedures.len().saturating_sub(LISTED);
    table("procedures", "Procedures", ["UE", "Frames", "Procedure", "Plan"], rows, more, out)?;

    let loops = &report.summary.loops;
    let headings = ["UE", "Frame", "Mode", "Sent", "Returned", "Lost", "Round trip: min, median, max", "Data"];
    let rows = loops.iter().take(LISTED).map(|report| closed_loop(links, report));
    table("loops", "Loops", headings, rows, loops.len().saturating_sub(LISTED), out)
}

/// The findings, worst first.
fn findings(links: Links, findings: &[Finding], out: &mut dyn Write) -> io::Result<()> {
    if findings.is_empty() {
        return Ok(());
    }
    let mut ordered: Vec<_> = findings.iter().collect();
    ordered.sort_by_key(|finding| Reverse(finding.severity));
    writeln!(out, r#"<section class="findings"><h2>Findings</h2><ul class="card list">"#)?;
    let mut tally = BTreeMap::new();
    for found in ordered {
        if *tally.entry(found.rule).and_modify(|count| *count += 1).or_insert(1) <= LISTED {
            finding(links, found, out)?;
        }
    }
    writeln!(out, "</ul>")?;
    for (rule, count) in tally {
        left_out(count.saturating_sub(LISTED), &format!(" of {rule}"), out)?;
    }
    writeln!(out, "</section>")
}

fn finding(links: Links, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
    let mut facts = vec![format!("<code>{}</code>", finding.rule)];
    facts.extend(finding.frame.map(|frame| links.frame(finding.ue, frame, "frame ")));
    facts.extend(finding.ue.map(|ue| format!("UE {ue}")));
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

fn plan(links: Links, outcome: &Outcome, out: &mut dyn Write) -> io::Result<()> {
    let ue = outcome.ue.map(|ue| format!(", UE {ue}")).unwrap_or_default();
    let title = format!("Plan {}{ue} {}", Escaped(&outcome.plan), badge(outcome.verdict.name()));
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

fn closed_loop(links: Links, report: &LoopReport) -> [String; 8] {
    let traffic = |packets, octets| format!("{packets} <small>({})</small>", units::counted(octets, "octet"));
    // Zeros would claim that nothing was lost of data that the capture does not show.
    let seen = |cell: String| if report.packets_sent + report.packets_returned > 0 { cell } else { "–".to_owned() };
    [
        report.ue.to_string(),
        links.frame(Some(report.ue), report.frame, ""),
        report.mode.to_string(),
        seen(traffic(report.packets_sent, report.octets_sent)),
        seen(traffic(report.packets_returned, report.octets_returned)),
        seen(report.packets_lost.to_string()),
        report.round_trip.map(|times| times.map(units::duration).join(", ")).unwrap_or("–".to_owned()),
        report.not_checked.map_or("checked".to_owned(), |reason| format!("not checked: {}", Escaped(reason))),
    ]
}
