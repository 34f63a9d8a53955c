//! The tree under Statistics: the verdict on the whole capture, and what it rests on.

use std::collections::BTreeMap;

use tmc_analyzer::{Outcomes, Severity, Summary, Verdict};

use crate::preferences::Ignored;
use crate::results::Totals;

/// One line. Wireshark sorts the children of each by name, so numbers in names are padded.
pub struct Node {
    pub name: String,
    pub count: u64,
    pub children: Vec<Node>,
}

impl Node {
    fn new(name: impl Into<String>, count: u64, children: impl IntoIterator<Item = Self>) -> Self {
        Self { name: name.into(), count, children: children.into_iter().collect() }
    }

    fn sum(name: impl Into<String>, children: impl IntoIterator<Item = Self>) -> Self {
        let node = Self::new(name, 0, children);
        Self { count: node.children.iter().map(|child| child.count).sum(), ..node }
    }
}

type Reasons = BTreeMap<&'static str, u64>;

/// Each outcome's name, its packets, and its reasons where it has such.
pub fn by_outcome(outcomes: &Outcomes) -> [(&'static str, u64, Option<&Reasons>); 4] {
    [
        ("returned", outcomes.returned, None),
        ("excused", outcomes.excused, Some(&outcomes.excused_because)),
        ("faulty", outcomes.faulty, None),
        ("unjudged", outcomes.unjudged, Some(&outcomes.unjudged_because)),
    ]
}

/// The top lines, the verdict first and the findings second.
pub fn tree(totals: &Totals, ignored: &[Ignored]) -> Vec<Node> {
    let mut tree = vec![verdict(totals, ignored), findings(totals), Node::sum("Messages", counted(&totals.messages))];
    if let Some(summary) = &totals.summary {
        tree.extend([runs(summary), outcomes("Loop outcomes".into(), &summary.counts.packets), loops(summary)]);
    }
    tree
}

fn counted(counts: &Reasons) -> impl Iterator<Item = Node> {
    counts.iter().map(|(&name, &count)| Node::new(name, count, []))
}

/// What the plugin could not do keeps the capture from passing.
fn verdict(totals: &Totals, ignored: &[Ignored]) -> Node {
    let first_sentence = |text: &'static str| text.split_inclusive(". ").next().unwrap_or(text).trim_end().to_owned();
    let mut doubts: Vec<_> = totals.notices.iter().copied().map(first_sentence).collect();
    doubts.extend(ignored.iter().map(|Ignored { name, .. }| format!("The preference tmc.{name} is ignored.")));
    doubts.extend(totals.unread_link_type.map(|own| format!("Link type {} is not read: set tmc.link_types.", own.0)));
    let so_far = totals.findings.keys().map(|&(severity, ..)| Verdict::from(severity)).max().unwrap_or_default();
    if totals.summary.is_none() {
        doubts.push("No capture has been read to its end.".to_owned());
    }
    let audited = totals.summary.as_ref().map_or(so_far, |summary| summary.verdict.max(so_far));
    let verdict = if doubts.is_empty() { audited } else { audited.max(Verdict::Inconclusive) };
    let name = format!("Verdict: {}", verdict.name().to_uppercase());
    Node::new(name, 1, doubts.into_iter().map(|doubt| Node::new(doubt, 1, [])))
}

fn findings(totals: &Totals) -> Node {
    let severities = [Severity::Error, Severity::Inconclusive, Severity::Warning, Severity::Note].map(|severity| {
        let own = totals.findings.iter().filter(|(key, _)| key.0 == severity);
        let rules = own.map(|(&(_, rule, is_overall), &count)| {
            Node::new(format!("{rule}{}", if is_overall { " (on the whole capture)" } else { "" }), count, [])
        });
        Node::sum(severity.name(), rules)
    });
    Node::sum("Findings", severities.into_iter().filter(|severity| severity.count > 0))
}

fn digits(number: u64) -> usize {
    number.max(1).ilog10() as usize + 1
}

fn runs(summary: &Summary) -> Node {
    let width = digits(summary.counts.runs);
    let verdicts = [Verdict::Pass, Verdict::Inconclusive, Verdict::Fail].into_iter().zip(summary.counts.run_verdicts);
    let groups = verdicts.filter(|&(_, count)| count > 0).map(|(verdict, count)| {
        let runs = summary.runs.iter().filter(|run| run.verdict == verdict).map(|run| {
            let name =
                format!("Run {:0width$}: UE {}, frames {} to {}", run.number, run.ue, run.first_frame, run.last_frame);
            Node::new(name, 1, [])
        });
        Node::new(verdict.name(), count, runs)
    });
    Node::sum("Runs", groups)
}

fn outcomes(name: String, outcomes: &Outcomes) -> Node {
    let four = by_outcome(outcomes);
    Node::sum(
        name,
        four.map(|(name, packets, reasons)| Node::new(name, packets, reasons.into_iter().flat_map(counted))),
    )
}

fn loops(summary: &Summary) -> Node {
    let width = digits(summary.loops.len() as u64);
    let loops = summary.loops.iter().zip(1..).map(|(report, number): (_, u64)| {
        let name = format!("Loop {number:0width$}: mode {}, UE {}, frame {}", report.mode, report.ue, report.frame);
        outcomes(name, &report.outcomes)
    });
    Node::sum("Loop outcomes of each loop", loops)
}
