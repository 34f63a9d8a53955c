//! Chooses the one layer of a log that shows the most, and yields its messages.
//!
//! Layers differ in their levels and in how much they dump. To read several would show the engine each with holes in
//! it, and a hole that is not seen as one raises false alarms.

use std::cmp::Reverse;
use std::collections::VecDeque;

use tmc_dissector::nas::Envelope;
use tmc_dissector::{Direction, Stamp, System};

use super::connections::Connections;
use super::message::{Layer, Message, NasForm, Octets, Party, Rrc};
use crate::capture::exported::{Channel, Exported, Owner};
use crate::capture::output::Output;

/// The choice is made at the latest on this many messages that may carry NAS, or this many of any kind.
const MAX_CARRIERS: usize = 48;
const MAX_HELD: usize = 1024;

/// Where NAS is taken from, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Rrc,
    CoreDump,
    CoreText,
    Nas,
}

impl Source {
    const ALL: [Self; 4] = [Self::Rrc, Self::CoreDump, Self::CoreText, Self::Nas];

    /// Whether it shows all the NAS of a message, or `None` for one that is not its own or has none.
    fn shows(self, message: &Message) -> Option<bool> {
        let (is_dumped, has_text) = (message.is_whole(), message.content.is_some());
        let shows = match (self, &message.layer) {
            (Self::Rrc, Layer::Rrc(_)) => is_dumped || has_text,
            (Self::CoreDump, Layer::Core { .. }) | (Self::Nas, Layer::Nas(NasForm::AsSent | NasForm::Unknown)) => {
                is_dumped
            }
            (Self::CoreText, Layer::Core { .. }) => has_text,
            _ => return None,
        };
        message.may_carry_nas().then_some(shows)
    }
}

pub(crate) struct Selection<'a, 'o> {
    pub output: &'a mut Output<'o>,
    /// The settings that make the writer log all that is needed.
    advice: &'static str,
    source: Option<Source>,
    held: VecDeque<Message>,
    /// For each source, the held messages whose NAS it lacks and those whose NAS it shows.
    counts: [[usize; 2]; 4],
    connections: Connections,
    /// A NAS record that came just before the RRC message that carries it.
    leading: Option<Message>,
    /// Whether the last NAS that was due was yielded, so that a deciphered copy has its original.
    has_original: bool,
    has_nas: bool,
}

impl<'a, 'o> Selection<'a, 'o> {
    pub(crate) fn new(output: &'a mut Output<'o>, advice: &'static str) -> Self {
        let (source, held, counts, connections, leading) = Default::default();
        Self { output, advice, source, held, counts, connections, leading, has_original: false, has_nas: false }
    }

    pub(crate) fn push(&mut self, message: Message) {
        if self.source.is_none() {
            for source in Source::ALL {
                if let Some(shows) = source.shows(&message) {
                    self.counts[source as usize][usize::from(shows)] += 1;
                }
            }
            let carriers = self.counts.iter().map(|[lacks, shows]| lacks + shows).max().unwrap_or_default();
            let is_full = self.held.len() >= MAX_HELD && carriers > 0;
            if carriers >= MAX_CARRIERS || is_full || self.is_plain_to_see(&message) {
                self.choose();
            }
        }
        self.held.push_back(message);
        self.release(false);
    }

    /// Whether one message shows that the best source is as good as can be, so that a live log need not wait.
    fn is_plain_to_see(&self, message: &Message) -> bool {
        const DEFAULT_DUMP_LIMIT: usize = 32;
        let is_long = matches!(&message.octets, Octets::Whole(pdu) if pdu.len() > DEFAULT_DUMP_LIMIT);
        Source::Rrc.shows(message).is_some() && (is_long || message.content.is_some())
    }

    /// The best source that lacks nothing, else the one that shows the most, else the best that names anything.
    fn choose(&mut self) {
        self.source = Source::ALL.into_iter().max_by_key(|&source| {
            let [lacks, shows] = self.counts[source as usize];
            (if lacks == 0 && shows > 0 { usize::MAX } else { shows }, lacks + shows > 0, Reverse(source))
        });
    }

    /// The log says that the connection `id` goes on as `earlier`.
    pub(crate) fn rename(&mut self, id: u64, earlier: u64) {
        self.connections.alias(id, earlier);
        for message in self.held.iter_mut().filter(|message| message.party == Party::Connection(id)) {
            message.party = Party::Connection(earlier);
        }
    }

    fn release(&mut self, is_end: bool) {
        while let Some(message) = self.held.front() {
            let waits = match self.source {
                // The next record may say whose it is, or hold the NAS that it lacks.
                Some(source) => {
                    let needs_next =
                        message.rrc_stem() == Some("ReestablishmentRequest") || source.shows(message) == Some(false);
                    needs_next && self.held.len() == 1 && !is_end
                }
                None => self.held.len() <= MAX_HELD,
            };
            let Some(message) = (!waits).then(|| self.held.pop_front()).flatten() else { break };
            self.deliver(message);
        }
    }

    fn deliver(&mut self, message: Message) {
        let source = self.source.unwrap_or(Source::Rrc);
        let leading = self.leading.take();
        match (&message.layer, source) {
            (&Layer::Rrc(rrc), _) if rrc.channel == Channel::BcchDlSch => {
                self.dumped(&message, rrc_header(rrc, Owner::Only))
            }
            (&Layer::Rrc(rrc), Source::Rrc) => self.rrc(&message, rrc, leading),
            // The names of RRC still show where connections begin and end.
            (&Layer::Rrc(rrc), Source::Nas) => {
                let owner = self.connections.owner(&message);
                self.outline(&message, rrc_header(rrc, owner), rrc);
            }
            (&Layer::Core { dissector, .. }, Source::CoreDump) if message.is_whole() => {
                self.has_nas |= message.may_carry_nas();
                self.dumped(&message, Exported::named(dissector));
            }
            // Any message that is lost may have changed the UE's resources.
            (Layer::Core { .. }, Source::CoreDump) => self.lost(&message),
            (Layer::Core { .. }, Source::CoreText) if message.may_carry_nas() => {
                let owner = self.connections.owner(&message);
                self.text(&message, owner);
            }
            (Layer::Nas(NasForm::Deciphered), Source::Rrc | Source::Nas) => {
                if let (Octets::Whole(pdu), true) = (&message.octets, self.has_original) {
                    let owner = self.connections.owner(&message);
                    self.nas(message.at, owner, message.direction, false, pdu);
                }
            }
            (Layer::Nas(NasForm::AsSent | NasForm::Unknown), Source::Nas) => {
                let owner = self.connections.owner(&message);
                self.nas_record(&message, owner);
            }
            (Layer::Nas(_), Source::Rrc) if is_sent_by_writer(&message) => self.leading = Some(message),
            _ => {}
        }
    }

    fn rrc(&mut self, message: &Message, rrc: Rrc, leading: Option<Message>) {
        let owner = self.connections.owner(message);
        let header = rrc_header(rrc, owner);
        if message.is_whole() {
            self.has_nas |= message.may_carry_nas();
            self.has_original = true;
            return self.dumped(message, header);
        }
        // NAS passes through RRC on its way out, and the other way round on its way in.
        let is_copy = |other: &Message| {
            let is_same_ue = other.party == message.party;
            matches!(other.layer, Layer::Nas(_))
                && other.is_whole()
                && other.direction == message.direction
                && is_same_ue
        };
        let lacks_nas = Source::Rrc.shows(message) == Some(false);
        if let Some(copy) = leading.filter(|copy| lacks_nas && is_copy(copy)) {
            self.nas_record(&copy, owner);
            return self.outline(message, header, rrc);
        }
        self.outline(message, header, rrc);
        if lacks_nas && !is_sent_by_writer(message) && self.held.front().is_some_and(is_copy) {
            self.held.pop_front().inspect(|copy| self.nas_record(copy, owner));
        } else if message.may_carry_nas() {
            self.text(message, owner);
        }
    }

    fn dumped(&mut self, message: &Message, header: Exported<'_>) {
        if let Octets::Whole(pdu) = &message.octets {
            self.output.exported(message.at, &header, pdu);
        }
    }

    fn outline(&mut self, message: &Message, header: Exported<'_>, rrc: Rrc) {
        let suspends = message.content.as_ref().is_some_and(|content| content.suspends);
        self.output.exported(message.at, &Exported { outline: Some(rrc.name), suspends, ..header }, &[]);
    }

    /// Yields the NAS in a message's text.
    fn text(&mut self, message: &Message, owner: Owner) {
        let Some(content) = &message.content else { return self.lost(message) };
        for (line, pdu) in &content.nas {
            self.nas(Stamp { frame: *line, ..message.at }, owner, message.direction, true, pdu);
        }
    }

    fn nas_record(&mut self, message: &Message, owner: Owner) {
        let Octets::Whole(pdu) = &message.octets else { return self.lost(message) };
        let as_sent = matches!(message.layer, Layer::Nas(NasForm::AsSent | NasForm::Relayed));
        self.nas(message.at, owner, message.direction, as_sent, pdu);
    }

    fn nas(&mut self, at: Stamp, owner: Owner, direction: Direction, as_sent: bool, pdu: &[u8]) {
        let dissector = match Envelope::parse(pdu) {
            Some(envelope) if envelope.system == Some(System::FiveGs) => "nas-5gs",
            Some(envelope) if envelope.system.is_none() => "gsm_a_dtap",
            _ => "nas-eps",
        };
        (self.has_nas, self.has_original) = (true, true);
        let (direction, tmsi) = (Some(direction), self.connections.take_tmsi(owner));
        self.output.exported(at, &Exported { owner, direction, as_sent, tmsi, ..Exported::named(dissector) }, pdu);
    }

    fn lost(&mut self, message: &Message) {
        let lack = if message.octets == Octets::Cut { "is cut short" } else { "is not dumped" };
        (self.has_nas, self.has_original) = (true, false);
        self.output
            .damaged(message.at.frame, &format!("a message that may carry NAS {lack} in this log; {}", self.advice));
    }

    pub(crate) fn finish(mut self) {
        if self.source.is_none() {
            self.choose();
        }
        self.release(true);
        if !self.has_nas {
            self.output.remark(None, &format!("this log shows no NAS; if a UE was attached, {}", self.advice));
        }
    }
}

fn rrc_header(rrc: Rrc, owner: Owner) -> Exported<'static> {
    Exported { owner, cell: rrc.cell, ..Exported::named(rrc.channel.dissector(rrc.rat)) }
}

fn is_sent_by_writer(message: &Message) -> bool {
    matches!(message.party, Party::Ue(_)) == (message.direction == Direction::Uplink)
}
