//! The words of the comments on frames and on a whole capture.

use pcap_parser::OptionCode;
use tmc_analyzer::dissector::{NasRecord, Stamp, UeId, tmc};
use tmc_analyzer::report::units;
use tmc_analyzer::report::{CaptureReport, text, wording};
use tmc_analyzer::text::printable;
use tmc_analyzer::{Finding, Rule};

use super::writer::Opt;

/// How each comment starts that `annotate` replaces on a later run.
pub const MARK: &str = "tmcscan: ";
/// The most characters in a comment. At four octets each they fit an option.
const MAX_COMMENT: usize = 16_000;
/// The most findings that the capture's own comment lists.
const MAX_OVERALL: usize = 100;

/// One comment, marked as ours.
pub fn marked(lines: &[String]) -> String {
    let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
    let text = format!("{MARK}{}", lines.join("\n  "));
    match text.char_indices().nth(MAX_COMMENT) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

pub fn as_options(comments: &[String]) -> impl Iterator<Item = Opt<'_>> {
    comments.iter().map(|text| (OptionCode::Comment.0, text.as_bytes()))
}

pub fn verdict(report: &CaptureReport) -> String {
    let reasons = wording::reasons(report);
    let reasons = if reasons.is_empty() { reasons } else { format!(" ({reasons})") };
    format!("verdict {}{reasons}", report.verdict().name().to_uppercase())
}

/// The comment on the whole capture: the verdict, the counts, and the findings that may have no frame to stand on.
pub fn overall(report: &CaptureReport) -> Vec<String> {
    let mut lines = vec![verdict(report)];
    lines.extend(wording::counts(&report.summary.counts));
    let findings = report.summary.findings.iter();
    let mut homeless = findings.filter(|finding| finding.frame.is_none() || finding.rule == Rule::CaptureDamaged);
    lines.extend(homeless.by_ref().take(MAX_OVERALL).flat_map(finding_lines));
    lines.extend(homeless.next().map(|_| "and more; `tmcscan check` has them".to_owned()));
    lines
}

pub fn finding(finding: &Finding) -> String {
    marked(&finding_lines(finding))
}

fn finding_lines(finding: &Finding) -> Vec<String> {
    let mut lines = vec![format!("{}[{}]: {}", finding.severity.name(), finding.rule, finding.message)];
    lines.extend(wording::grounds(finding));
    lines
}

/// The decode of a NAS message. `request` is the one that it answers.
pub fn message(ue: UeId, at: Stamp, record: &NasRecord<'_>, request: Option<Stamp>) -> String {
    let tmc = record.tmc().map(|message| message.within(record.system));
    let name = match (tmc, record.message.and_then(|message| message.inner)) {
        (Some(message), _) => message.to_string(),
        (None, Some(inner)) => format!("{} + {inner}", record.name().unwrap_or_default()),
        (None, None) => record.name().unwrap_or("unreadable NAS").to_owned(),
    };
    let direction = record.direction.map(|direction| format!(", {}", direction.name().to_uppercase()));
    let remark = text::remark(record.integrity, record.inferred);
    let mut lines = vec![format!("{name} [UE {ue}{}]{remark}", direction.unwrap_or_default())];
    if let Some(message) = tmc {
        message.visit_fields(|field| {
            if !matches!(field.def.coding, tmc::Coding::Padding) {
                lines.push(format!("{}: {field}", field.def.label));
            }
        });
    }
    lines.extend(record.plaintext.map(|plaintext| format!("plaintext: {}", hex::encode(plaintext))));
    lines.extend(request.map(|request| {
        let delay = at.since(request).map(|delay| format!(" after {}", units::duration(delay)));
        format!("answers frame {}{}", request.frame, delay.unwrap_or_default())
    }));
    lines.extend(record.copy_of.map(|frame| format!("copy of frame {frame}")));
    marked(&lines)
}
