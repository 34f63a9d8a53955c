//! The table of runs, with which a capture's page opens.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::table::{Links, badge, table};
use crate::report::markup::Escaped;
use crate::report::runs::{RunReport, Runs};
use crate::report::wording;
use crate::{Outcomes, Run};

/// The most runs that are listed.
const LISTED: usize = 2_000;

/// The runs, worst first.
pub fn write(links: Links, runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    let mut ordered: Vec<_> = runs.listed.iter().collect();
    ordered.sort_by_key(|run| Reverse(run.verdict));
    ordered.truncate(LISTED);
    let more = runs.verdicts.iter().sum::<u64>().saturating_sub(ordered.len() as u64);
    let headings = ["Run", "Verdict", "UE", "Frames", "Ended by", "TMC", "Packets", "Findings", "Procedures"];
    table("runs", "Runs", headings, ordered.into_iter().map(|run| row(links, run)), more, out)
}

fn row(links: Links, report: &RunReport<'_>) -> [String; 9] {
    let Run { number, ue, first_frame, last_frame, ending, tmc, .. } = *report.run;
    [
        links.run(number, "Run "),
        badge(report.verdict.name()),
        ue.to_string(),
        format!("{first_frame} to {last_frame}"),
        wording::ending(ending).to_owned(),
        tmc.to_string(),
        packets(&report.packets()),
        Escaped(&report.causes().join(", ")).to_string(),
        format!("<small>{}</small>", report.procedure_names().join(", ")),
    ]
}

/// The outcomes that any packet had.
fn packets(outcomes: &Outcomes) -> String {
    let Outcomes { returned, excused, faulty, unjudged, .. } = *outcomes;
    let counts = [(returned, "returned"), (excused, "excused"), (faulty, "faulty"), (unjudged, "unjudged")];
    let had = counts.into_iter().filter(|&(count, _)| count > 0);
    had.map(|(count, name)| format!(r#"<span class="outcome {name}">{count} {name}</span>"#))
        .collect::<Vec<_>>()
        .join(", ")
}
