//! The first pass over one capture.

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tmc_analyzer::dissector::{Damage, Dissector, Event, Frame, Framing, LinkType, Sink, Stamp, UeId};
use tmc_analyzer::{Analyzer, Settings};

use crate::kept_frames::KeptFrames;
use crate::packet::Packet;
use crate::results::{Recorder, Results};

#[cfg(test)]
mod tests;

/// LINKTYPE_USER0 to LINKTYPE_USER15, which mean whatever the user tells Wireshark.
const USER_LINK_TYPES: RangeInclusive<u16> = 147..=162;

const PANICKED: &str = "The TMC plugin failed on this frame, and has forgotten what came before. This is a bug in it.";
const FORGOTTEN: &str = "The live capture outgrew the frames that the TMC plugin keeps, so the audit starts afresh here. \
    Reload the capture to audit it whole.";
const UNREAD_NAS: &str = "This NAS is on a carrier that the TMC plugin does not read. \
    Turn on the preference tmc.other_carriers to audit it.";

pub struct Session {
    audit: Audit,
    kept: KeptFrames,
}

impl Session {
    /// `keep_limit` is 0 in a program that reads no frame after its first pass has ended.
    pub fn new(settings: Settings, keep_limit: usize) -> Self {
        Self { audit: Audit::new(settings), kept: KeptFrames::new(keep_limit) }
    }

    /// Reads a frame that Wireshark has not shown before.
    pub fn push(&mut self, packet: &Packet<'_>) {
        let Self { audit, kept } = self;
        if audit.analyzer.is_none() && audit.last > 0 {
            if let Some(earlier) = kept.packets() {
                *audit = Audit::new(audit.settings.clone());
                earlier.for_each(|packet| audit.push(&packet));
            } else {
                audit.results.notice(packet.at.frame, FORGOTTEN);
            }
        }
        kept.add(packet);
        audit.push(packet);
    }

    /// Ends a pass, and judges what was still open.
    pub fn finish(&mut self) {
        let Audit { analyzer, results, last, unread_nas, .. } = &mut self.audit;
        let Some(analyzer) = analyzer.take() else { return };
        match catch_unwind(AssertUnwindSafe(|| analyzer.finish(&mut Recorder { results, frame: 0, data: &[] }))) {
            Ok(summary) => {
                if let Some(frame) = unread_nas.take().filter(|_| summary.counts.nas == 0) {
                    results.notice(frame, UNREAD_NAS);
                }
                results.totals.summary = Some(summary);
            }
            Err(_) => results.notice(*last, PANICKED),
        }
    }

    pub fn results(&self) -> &Results {
        &self.audit.results
    }
}

struct Audit {
    settings: Settings,
    /// `None` before the first frame and after the end of a pass.
    analyzer: Option<Analyzer>,
    link_types: LinkTypes,
    results: Results,
    last: u64,
    /// The first frame with NAS that only Wireshark reached.
    unread_nas: Option<u64>,
}

impl Audit {
    fn new(settings: Settings) -> Self {
        let link_types = LinkTypes::default();
        Self { settings, analyzer: None, link_types, results: Results::default(), last: 0, unread_nas: None }
    }

    fn push(&mut self, packet: &Packet<'_>) {
        let frame = packet.at.frame;
        // A read filter gives the number of a frame that it drops to the next one.
        if std::mem::replace(&mut self.last, frame) == frame {
            self.results.truncate(frame);
        }
        if catch_unwind(AssertUnwindSafe(|| self.read(packet))).is_err() {
            (self.analyzer, self.link_types) = (Some(Analyzer::new(&self.settings)), LinkTypes::default());
            self.results.notice(frame, PANICKED);
        }
    }

    fn read(&mut self, packet: &Packet<'_>) {
        let Packet { at, link_type, data, wire_len, unwrapped, unread_nas } = *packet;
        let analyzer = self.analyzer.get_or_insert_with(|| Analyzer::new(&self.settings));
        self.results.totals.summary = None;
        let mut recorder = Recorder { results: &mut self.results, frame: at.frame, data };

        // Only the dissector named `tmc` leaves the system open. Mapping a user link type to it overrides ours.
        let named = unwrapped.iter().any(|nas| nas.system.is_none());
        if let Some(link_type) = link_type.filter(|link_type| !(named && USER_LINK_TYPES.contains(&link_type.0))) {
            let frame = Frame { at, framing: Framing::Link(link_type), data, wire_len };
            if !self.link_types.reads(link_type, &frame, &self.settings) {
                // `check` calls these frames damage, and the two verdicts are to agree.
                if USER_LINK_TYPES.contains(&link_type.0) && unwrapped.is_empty() {
                    recorder.results.totals.unread_link_type = Some(link_type);
                }
            } else if analyzer.push(&frame, &mut recorder) {
                return;
            }
        }
        for nas in unwrapped {
            let in_frame = nas.offset.and_then(|offset| data.get(offset..offset + nas.octets.len()));
            let framing = Framing::Nas { system: nas.system, direction: None };
            let frame = Frame { at, framing, data: in_frame.unwrap_or(&nas.octets), wire_len: nas.wire_len };
            analyzer.push(&frame, &mut recorder);
        }
        if unread_nas {
            self.unread_nas.get_or_insert(at.frame);
        }
    }
}

/// Finds out which link types the analyzer reads. It would report any other as damage, whereas in
/// Wireshark that is simply another protocol's frame.
#[derive(Default)]
struct LinkTypes {
    read: Vec<LinkType>,
    trial: Option<Dissector>,
}

impl LinkTypes {
    fn reads(&mut self, link_type: LinkType, frame: &Frame<'_>, settings: &Settings) -> bool {
        if self.read.contains(&link_type) {
            return true;
        }
        let mut refused = Refused(false);
        let trial = self.trial.get_or_insert_with(|| Dissector::new(settings.keys.clone(), &settings.link_types));
        trial.push(frame, &mut refused);
        self.read.extend((!refused.0).then_some(link_type));
        !refused.0
    }
}

struct Refused(bool);

impl Sink for Refused {
    fn event(&mut self, _: UeId, _: Stamp, _: Event<'_>) {}

    fn damage(&mut self, _: Stamp, damage: Damage) {
        self.0 |= matches!(damage, Damage::UnknownLinkType(_));
    }
}
