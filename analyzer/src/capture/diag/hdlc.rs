//! `.qmdl`, `.qmdl2` and `.mi2log`: packets in HDLC frames, as the modem sends them.

use std::io::BufRead;

use crc::{CRC_16_IBM_SDLC, Crc, Table};
use memchr::memchr;

use super::record::{Header, Kind, PACKET_HEADER_LEN, Packet, SIGNALLING, u16_at, u32_at};
use super::signalling::Signalling;
use crate::capture::format::{Error, Format, Head};
use crate::capture::input::Input;
use crate::capture::output::Output;

const FLAG: u8 = 0x7e;
const ESCAPE: u8 = 0x7d;
/// Room for the longest record with every octet escaped. What is longer is looked at in parts of this size.
const MAX_FRAME: usize = 132 << 10;
/// The first octets of packets that hold no log record: debug text, events, MobileInsight's marker and the common replies.
const OTHER_COMMANDS: [u8; 11] = [0x79, 0x92, 0x99, 0x9d, 0x60, 0xee, 0x4b, 0x73, 0x7c, 0x7d, 0x80];

static X25: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_SDLC);

pub(crate) struct Hdlc;

impl Format for Hdlc {
    /// A file starts with any kind of packet, or in the middle of one. Of random frames, one in 65,536 has a good CRC.
    fn recognises(&self, head: &Head<'_>) -> bool {
        let mut buffer = Vec::new();
        let weight = |frame: &[u8]| match checked(unescape(frame, &mut buffer)).map(Packet::unwrap) {
            Some(packet) if packet.log_header().is_some() => 3,
            Some(_) => 1,
            None => 0,
        };
        let frames = head.octets[prologue_len(head.octets)..].split(|&octet| octet == FLAG);
        frames.map(weight).sum::<usize>() >= 3
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        input.consume(prologue_len(input.available()));
        let (mut signalling, mut buffer) = (Signalling::new(output), Vec::new());
        // A log can start in the middle of a frame, and so does what follows a flag that stands in the wrong place.
        let mut may_be_tail = true;
        while signalling.output.is_open()
            && let Some((len, is_ended)) = next_frame(input)
        {
            let frame = unescape(&input.available()[..len], &mut buffer);
            match checked(frame) {
                Some(packet) => {
                    signalling.packet(Packet::unwrap(packet));
                    may_be_tail = false;
                }
                None if frame.is_empty() => {}
                None => {
                    let (broken, last) = split_at_whole_packet(frame);
                    if may_be_signalling(broken, may_be_tail) {
                        let fault = if is_ended { "has a bad CRC" } else { "is cut short" };
                        signalling.lost(&format!("the frame at {} {fault}, and may be RRC or NAS", input.place()));
                    }
                    last.inspect(|&packet| signalling.packet(packet));
                    may_be_tail = last.is_none();
                }
            }
            input.consume(len + usize::from(is_ended));
        }
        signalling.finish();
        Ok(())
    }

    fn may_follow_zeros(&self) -> bool {
        true
    }
}

/// The length of the next frame, and whether a flag ends it.
#[inline]
fn next_frame(input: &mut Input<'_>) -> Option<(usize, bool)> {
    let mut searched = 0;
    loop {
        let octets = input.peek(searched + 1);
        match memchr(FLAG, &octets[searched..]) {
            Some(offset) => return Some((searched + offset, true)),
            None if octets.len() == searched || searched > MAX_FRAME => {
                return (searched > 0).then_some((searched, false));
            }
            None => searched = octets.len(),
        }
    }
}

#[inline]
fn unescape<'a>(mut frame: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    while let Some(at) = memchr(ESCAPE, frame) {
        buffer.extend_from_slice(&frame[..at]);
        buffer.extend(frame.get(at + 1).map(|octet| octet ^ 0x20));
        frame = frame.get(at + 2..).unwrap_or_default();
    }
    if buffer.is_empty() {
        return frame;
    }
    buffer.extend_from_slice(frame);
    buffer
}

/// The packet in a frame whose CRC is right.
#[inline]
fn checked(frame: &[u8]) -> Option<&[u8]> {
    let (packet, crc) = frame.split_last_chunk()?;
    (!packet.is_empty() && X25.checksum(packet) == u16::from_le_bytes(*crc)).then_some(packet)
}

/// A `.qmdl2` can start with a prologue, whose length counts itself.
fn prologue_len(head: &[u8]) -> usize {
    let starts_frame = |&len: &usize| {
        let frame = head.get(len..).and_then(|rest| rest.split(|&octet| octet == FLAG).find(|frame| !frame.is_empty()));
        frame.is_some_and(|frame| checked(unescape(frame, &mut Vec::new())).is_some())
    };
    u32_at(head, 0).map(|len| len as usize).filter(|len| (8..=4096).contains(len)).filter(starts_frame).unwrap_or(0)
}

/// Where a modem drops the end of a frame, the next one runs into it. Gives what was cut, and that next log packet.
#[cold]
fn split_at_whole_packet(frame: &[u8]) -> (&[u8], Option<Packet<'_>>) {
    let fills_rest = |&at: &usize| {
        let packet = Packet::unwrap(&frame[at..]);
        packet.log_header().is_some_and(|(len, _)| PACKET_HEADER_LEN + len + 2 == packet.octets.len())
    };
    // Two starts can fit: the wrapper's, and the packet's own.
    let found = (1..frame.len()).filter(fills_rest).take(2).find_map(|at| Some((at, checked(&frame[at..])?)));
    found.map_or((frame, None), |(at, packet)| (&frame[..at], Some(Packet::unwrap(packet))))
}

/// Whether a frame with a bad CRC may have been signalling, or have run into a frame that was.
#[cold]
fn may_be_signalling(frame: &[u8], may_be_tail: bool) -> bool {
    let is_signalling = |at: usize| u16_at(frame, at).and_then(Kind::of).is_some();
    let starts_record = |at: usize| {
        let len = u16_at(frame, at).filter(|&len| usize::from(len) >= Header::LEN);
        len.is_some() && len == u16_at(frame, at + 2) && is_signalling(at + 4)
    };
    let packet = Packet::unwrap(frame);
    let code_at = frame.len() - packet.octets.len() + PACKET_HEADER_LEN + 2;
    if is_signalling(code_at) && packet.record().is_some() || (0..frame.len()).any(starts_record) {
        return true;
    }
    if let Some(code) = packet.enciphered_code() {
        return Kind::of(code).is_some();
    }
    if packet.log_header().is_some() {
        // The fault may be in the code itself.
        let mut mended = frame.to_vec();
        return SIGNALLING.iter().any(|(code, _)| {
            mended[code_at..code_at + 2].copy_from_slice(&code.to_le_bytes());
            checked(&mended).is_some()
        });
    }
    // What is shorter than a record's header is noise between frames, or the start of the last one.
    let is_other = packet.octets.len() < Header::LEN || OTHER_COMMANDS.contains(&packet.octets[0]);
    let is_other_log = packet.record().and_then(Header::parse).is_some_and(|header| header.is_plausible());
    !(may_be_tail || is_other || is_other_log || frame.iter().all(|&octet| octet == 0))
}
