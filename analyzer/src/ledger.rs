//! Collects one capture's findings and counts, and gives the verdict.

use tmc_dissector::{Damage, Stamp};

use crate::{Counts, Finding, LoopReport, Observer, Rule, Run, Settings, Severity, Summary, Verdict};

/// The most findings that are kept of each severity, and the most loop reports. The verdict and the
/// observer still get every finding.
const MAX_KEPT: usize = 10_000;
/// LINKTYPE_USER0 to LINKTYPE_USER15, which 3GPP stacks use for their own framings.
const USER_LINK_TYPES: std::ops::RangeInclusive<u16> = 147..=162;

#[derive(Default)]
pub(crate) struct Ledger {
    pub counts: Counts,
    verdict: Verdict,
    findings: Vec<Finding>,
    /// How many findings were raised, by severity.
    raised: [usize; 4],
    loops: Vec<LoopReport>,
    pub runs: Vec<Run>,
    pub last_run: u32,
    damages: Vec<Damage>,
    /// The first frame of a link type that is not read and does not look like 3GPP's.
    foreign: Option<(u64, Damage)>,
    /// The first sign that the capture lacks a message.
    excused: Option<Finding>,
}

impl Ledger {
    pub(crate) fn raise(&mut self, mut finding: Finding, settings: &Settings, observer: &mut dyn Observer) {
        finding.severity = settings.level(finding.rule).unwrap_or(finding.severity);
        self.verdict = self.verdict.max(finding.severity.into());
        self.counts.findings[finding.severity as usize] += 1;
        observer.finding(&finding);
        let raised = &mut self.raised[finding.severity as usize];
        *raised += 1;
        if *raised <= MAX_KEPT {
            self.findings.push(finding);
        } else {
            self.skip("findings past the limit of 10,000", 1);
        }
    }

    pub(crate) fn skip(&mut self, reason: &'static str, count: u64) {
        if count > 0 {
            *self.counts.skipped.entry(reason).or_default() += count;
        }
    }

    pub(crate) fn add_loop(&mut self, report: LoopReport) {
        self.counts.loops += 1;
        self.counts.packets.add_all(&report.outcomes);
        if self.loops.len() < MAX_KEPT {
            self.loops.push(report);
        } else {
            self.skip("loop reports past the limit of 10,000", 1);
        }
    }

    /// Keeps a finding that is raised only if nothing else tells that the capture is incomplete.
    pub(crate) fn excuse(&mut self, finding: Finding) {
        self.excused.get_or_insert(finding);
    }

    /// Whether a signalling frame has been reported as cut short.
    pub(crate) fn has_snapped(&self) -> bool {
        self.damages.iter().any(|damage| matches!(damage, Damage::Snapped(_)))
    }

    /// Raises one finding for each cause. Returns whether signalling may have been lost.
    pub(crate) fn damage(&mut self, at: Stamp, damage: Damage, settings: &Settings, to: &mut dyn Observer) -> bool {
        let (reason, fix) = match damage {
            Damage::UnknownLinkType(number) if !USER_LINK_TYPES.contains(&number) => {
                self.foreign.get_or_insert((at.frame, damage));
                return false;
            }
            Damage::UnknownLinkType(_) => ("frames of an unknown link type", NAME_THE_LINK_TYPE),
            Damage::Snapped(_) => ("snapped frames", "Capture again with no snap length (-s 0)."),
            Damage::Missing(_) => ("holes in the traffic", "Capture again where no frame is dropped."),
            Damage::Unsupported(_) => ("unsupported frames", "Capture the NAS on another interface."),
            Damage::Limit(_) => ("limits reached", "Split the capture, and check each part."),
            _ => ("corrupt frames", "Look at the frame in Wireshark, and check the tool that wrote it."),
        };
        self.skip(reason, 1);
        if !self.damages.contains(&damage) {
            self.damages.push(damage);
            let finding = Finding::new(Rule::CaptureDamaged, damage.to_string()).on(at.frame);
            self.raise(Finding { fix, ..finding }, settings, to);
        }
        true
    }

    pub(crate) fn close(mut self, end: Option<Stamp>, settings: &Settings, observer: &mut dyn Observer) -> Summary {
        if let Some((frame, damage)) = self.foreign.filter(|_| self.counts.nas == 0) {
            let finding = Finding::new(Rule::CaptureDamaged, damage.to_string()).on(frame);
            self.raise(Finding { fix: NAME_THE_LINK_TYPE, ..finding }, settings, observer);
        }
        let tells_of_loss = |finding: &Finding| matches!(finding.rule, Rule::UnreadableNas | Rule::CaptureDamaged);
        // With no TMC there is nothing to pass, and traffic generators number their messages as they please.
        let is_news = self.counts.tmc > 0 && !self.findings.iter().any(tells_of_loss);
        if let Some(finding) = self.excused.take().filter(|_| is_news) {
            self.raise(finding, settings, observer);
        }
        if self.counts.tmc == 0 && self.raised[Severity::Inconclusive as usize] == 0 {
            let message = match (self.counts.frames, self.counts.nas, settings.ue) {
                (0, ..) => "the capture has no frames",
                (_, 0, Some(_)) => "the capture has no NAS message of the chosen UE",
                (_, 0, None) => "no frame carries NAS",
                _ => "no NAS message that was read is test mode control",
            };
            self.raise(Finding::new(Rule::NoTmcMessages, message), settings, observer);
        }
        if self.raised[Severity::Warning as usize..].iter().any(|&raised| raised > MAX_KEPT) {
            let finding = Finding::new(Rule::CaptureDamaged, "the limit on findings kept (10,000) was reached");
            self.raised[Severity::Inconclusive as usize] = 0;
            self.raise(Finding { fix: "Split the capture, and check each part.", ..finding }, settings, observer);
        }
        self.findings.sort_by_key(|finding| finding.frame.unwrap_or(u64::MAX));
        self.loops.sort_by_key(|report| report.frame);
        self.runs.sort_by_key(|run| run.number);
        Summary {
            runs: self.runs,
            verdict: self.verdict,
            counts: self.counts,
            findings: self.findings,
            end,
            loops: self.loops,
        }
    }
}

const NAME_THE_LINK_TYPE: &str = "Say what the frames hold with --link-type, or export the PDUs from Wireshark.";
