//! Keeps events with all that they borrow, so that another thread can be given them.
//!
//! What one core has written is slow for another to read, so an entry is kept small.

use std::ops::Range;

use crate::security::Integrity;
use crate::{
    Carrier, Cell, Content, Damage, Direction, Event, NasRecord, Sdu, Sink, Stamp, System, UeId, UserData, nas, rrc,
};

/// The start and the length of a place in one of the batch's buffers.
#[derive(Clone, Copy)]
struct Span(usize, usize);

impl Span {
    fn range(self) -> Range<usize> {
        self.0..self.0 + self.1
    }
}

/// A [`NasRecord`]. No reader gives a PDU of 4 GiB.
#[derive(Clone, Copy)]
struct KeptNas {
    start: usize,
    pdu_len: u32,
    /// Its offset from `start`, and its length.
    plaintext: Option<[u32; 2]>,
    /// Its place in [`Batch::nas`].
    message: Option<u32>,
    copy_of: Option<u64>,
    carrier: Carrier,
    system: Option<System>,
    direction: Option<Direction>,
    header: nas::SecurityHeader,
    integrity: Integrity,
    non_3gpp: bool,
    real_envelope: bool,
    inferred: bool,
    null_ciphered: bool,
}

/// A call of a sink. What it borrowed is empty here, and a place in the batch stands beside it.
#[derive(Clone, Copy)]
enum Call {
    Whole(UeId, Event<'static>),
    Nas(UeId, KeptNas),
    Command(UeId, Span),
    Rrc(UeId, usize),
    Data(UeId, UserData<'static>, Span),
    Sdu(UeId, usize, Span),
    Damage(Damage),
    Broadcast(usize),
    BroadcastingCell(Cell),
}

/// A [`Sink`] that gives its events to another one later. Its buffers are reused.
#[derive(Default)]
pub struct Batch {
    calls: Vec<(Stamp, Call)>,
    octets: Vec<u8>,
    text: String,
    nas: Vec<nas::Message>,
    sdus: Vec<Sdu<'static>>,
    /// The address that the last SDU was copied from.
    sdu_source: usize,
    /// Only the first `rrc_len` are in use.
    rrc: Vec<rrc::OwnedMessage>,
    rrc_len: usize,
    /// The octets that all but `calls` and `octets` take.
    other_size: usize,
}

impl Batch {
    /// How many calls it has kept.
    #[inline]
    pub fn calls(&self) -> usize {
        self.calls.len()
    }

    /// About how many octets they take.
    #[inline]
    pub fn size(&self) -> usize {
        size_of_val(&self.calls[..]) + self.octets.len() + self.other_size
    }

    /// Forgets them.
    pub fn clear(&mut self) {
        self.calls.clear();
        self.octets.clear();
        self.text.clear();
        self.nas.clear();
        self.sdus.clear();
        (self.rrc_len, self.other_size) = (0, 0);
    }

    /// Makes these of its calls again. A plaintext that was a part of its PDU still is.
    #[inline]
    pub fn replay(&self, calls: Range<usize>, sink: &mut impl Sink) {
        for &(at, ref call) in &self.calls[calls] {
            match *call {
                Call::Whole(ue, event) => sink.event(ue, at, event),
                Call::Nas(ue, ref kept) => sink.event(ue, at, Event::Nas(&self.record(kept))),
                Call::Command(ue, line) => sink.event(ue, at, Event::Command(&self.text[line.range()])),
                Call::Rrc(ue, place) => sink.event(ue, at, Event::Rrc(&self.rrc[place].message())),
                Call::Data(ue, data, sdu) => {
                    sink.event(ue, at, Event::Data(&UserData { sdu: &self.octets[sdu.range()], ..data }));
                }
                Call::Sdu(ue, place, octets) => {
                    let (content, _) = with_octets(self.sdus[place].content, &self.octets[octets.range()]);
                    sink.event(ue, at, Event::Sdu(&Sdu { content, ..self.sdus[place] }));
                }
                Call::Damage(damage) => sink.damage(at, damage),
                Call::Broadcast(place) => sink.broadcast(at, &self.rrc[place].message()),
                Call::BroadcastingCell(cell) => sink.broadcasting_cell(at, cell),
            }
        }
    }

    #[inline]
    fn record(&self, kept: &KeptNas) -> NasRecord<'_> {
        let octets = &self.octets[kept.start..];
        NasRecord {
            carrier: kept.carrier,
            system: kept.system,
            direction: kept.direction,
            pdu: &octets[..kept.pdu_len as usize],
            header: kept.header,
            non_3gpp: kept.non_3gpp,
            real_envelope: kept.real_envelope,
            plaintext: kept.plaintext.map(|[offset, len]| &octets[offset as usize..][..len as usize]),
            message: kept.message.map(|place| &self.nas[place as usize]),
            inferred: kept.inferred,
            null_ciphered: kept.null_ciphered,
            integrity: kept.integrity,
            copy_of: kept.copy_of,
        }
    }

    #[inline]
    fn keep(&mut self, octets: &[u8]) -> Span {
        let start = self.octets.len();
        self.octets.extend_from_slice(octets);
        Span(start, octets.len())
    }

    #[inline]
    fn keep_nas(&mut self, record: &NasRecord<'_>) -> KeptNas {
        let Span(start, pdu_len) = self.keep(record.pdu);
        let plaintext = record.plaintext.map(|text| {
            let offset = text.as_ptr().addr().wrapping_sub(record.pdu.as_ptr().addr());
            [if offset < pdu_len { offset } else { self.keep(text).0 - start } as u32, text.len() as u32]
        });
        let message = record.message.map(|message| {
            self.other_size += size_of_val(message);
            self.nas.push(message.clone());
            self.nas.len() as u32 - 1
        });
        KeptNas {
            start,
            pdu_len: pdu_len as u32,
            plaintext,
            message,
            copy_of: record.copy_of,
            carrier: record.carrier,
            system: record.system,
            direction: record.direction,
            header: record.header,
            integrity: record.integrity,
            non_3gpp: record.non_3gpp,
            real_envelope: record.real_envelope,
            inferred: record.inferred,
            null_ciphered: record.null_ciphered,
        }
    }

    #[inline(never)]
    fn keep_rrc(&mut self, message: &rrc::Message<'_>) -> usize {
        match self.rrc.get_mut(self.rrc_len) {
            Some(old) => old.replace(message),
            None => self.rrc.push(message.into()),
        }
        self.other_size += self.rrc[self.rrc_len].size();
        self.rrc_len += 1;
        self.rrc_len - 1
    }

    fn keep_sdu(&mut self, ue: UeId, sdu: &Sdu<'_>) -> Call {
        let (content, octets) = with_octets(sdu.content, &[]);
        self.sdus.push(Sdu { content, ..*sdu });
        (self.sdu_source, self.other_size) = (octets.as_ptr().addr(), self.other_size + size_of_val(sdu));
        Call::Sdu(ue, self.sdus.len() - 1, self.keep(octets))
    }

    /// The packet that follows an SDU is that SDU again, and shares its octets.
    fn keep_data(&mut self, ue: UeId, at: Stamp, data: &UserData<'_>) -> Call {
        let source = (at, data.sdu.as_ptr().addr(), data.sdu.len());
        let span = match self.calls.last() {
            Some(&(last, Call::Sdu(_, _, span))) if (last, self.sdu_source, span.1) == source => span,
            _ => self.keep(data.sdu),
        };
        Call::Data(ue, UserData { sdu: &[], ..*data }, span)
    }

    #[inline(always)]
    fn keep_event(&mut self, ue: UeId, at: Stamp, event: Event<'_>) -> Call {
        let whole = match event {
            Event::Nas(record) => return Call::Nas(ue, self.keep_nas(record)),
            Event::Rrc(message) => return Call::Rrc(ue, self.keep_rrc(message)),
            Event::Data(data) => return self.keep_data(ue, at, data),
            Event::Sdu(sdu) => return self.keep_sdu(ue, sdu),
            Event::Command(line) => {
                self.text.push_str(line);
                self.other_size += line.len();
                return Call::Command(ue, Span(self.text.len() - line.len(), line.len()));
            }
            Event::NasNote(note) => Event::NasNote(note),
            Event::Cell(cell) => Event::Cell(cell),
            Event::Connected(carrier) => Event::Connected(carrier),
            Event::Released(release) => Event::Released(release),
            Event::LinkLost => Event::LinkLost,
            Event::Resumed => Event::Resumed,
            Event::ResourceUp(id) => Event::ResourceUp(id),
            Event::ResourceDown(id) => Event::ResourceDown(id),
            Event::ResourcesUnknown => Event::ResourcesUnknown,
            Event::QosFlow(qfi) => Event::QosFlow(qfi),
            Event::Layer2(note) => Event::Layer2(note),
            Event::DataGap(bearer, direction, gap) => Event::DataGap(bearer, direction, gap),
            Event::MbmsPacket(lcid) => Event::MbmsPacket(lcid),
            Event::Gap(direction) => Event::Gap(direction),
            Event::NasMissing(direction) => Event::NasMissing(direction),
            Event::Undelivered => Event::Undelivered,
            Event::Unreadable(cause) => Event::Unreadable(cause),
            Event::Identified(imsi) => Event::Identified(imsi),
            Event::SameAs(earlier) => Event::SameAs(earlier),
            Event::Gone => Event::Gone,
        };
        Call::Whole(ue, whole)
    }
}

/// The same kind of content around other octets, and the octets that it had.
fn with_octets<'a, 'b>(content: Content<'a>, new: &'b [u8]) -> (Content<'b>, &'a [u8]) {
    match content {
        Content::Plain(old) => (Content::Plain(new), old),
        Content::Unproved(old) => (Content::Unproved(new), old),
        Content::Ciphered(len) => (Content::Ciphered(len), &[]),
        Content::Compressed => (Content::Compressed, &[]),
    }
}

impl Sink for Batch {
    fn event(&mut self, ue: UeId, at: Stamp, event: Event<'_>) {
        let call = self.keep_event(ue, at, event);
        self.calls.push((at, call));
    }

    fn damage(&mut self, at: Stamp, damage: Damage) {
        self.calls.push((at, Call::Damage(damage)));
    }

    fn broadcast(&mut self, at: Stamp, message: &rrc::Message<'_>) {
        let place = self.keep_rrc(message);
        self.calls.push((at, Call::Broadcast(place)));
    }

    fn broadcasting_cell(&mut self, at: Stamp, cell: Cell) {
        self.calls.push((at, Call::BroadcastingCell(cell)));
    }
}
