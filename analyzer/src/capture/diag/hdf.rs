//! `.hdf`: log packets with no escaping or CRC, among QXDM's own data, which nobody has described.

use std::io::BufRead;

use memchr::memchr2;

use super::record::{Header, Kind, PACKET_HEADER_LEN, Packet, WRAPPER, WRAPPER_LEN};
use super::signalling::Signalling;
use crate::capture::format::{Error, Format, Head};
use crate::capture::input::Input;
use crate::capture::output::Output;

/// The octets that show whether a packet starts.
const START_LEN: usize = WRAPPER_LEN + PACKET_HEADER_LEN + Header::LEN;

pub(crate) struct Hdf;

/// The log packet that starts here, with or without its wrapper.
#[derive(Clone, Copy)]
struct Start {
    len: usize,
    is_signalling: bool,
}

impl Start {
    fn of(octets: &[u8]) -> Option<Self> {
        let packet = Packet::unwrap(octets);
        let (len, code) = packet.log_header().filter(|_| packet.octets[1] == 0)?;
        let is_signalling = Kind::of(code).is_some();
        let len = octets.len() - packet.octets.len() + PACKET_HEADER_LEN + len;
        (is_signalling || Header::parse(packet.record()?)?.is_plausible()).then_some(Self { len, is_signalling })
    }
}

impl Format for Hdf {
    fn recognises(&self, head: &Head<'_>) -> bool {
        let octets = head.octets;
        // An HDLC frame holds such a packet too, and differs only by its escapes and its end.
        if head.is_text || !head.is_complete {
            return false;
        }
        let is_escaped = |packet: &[u8]| packet.windows(2).any(|pair| matches!(pair, [0x7d, 0x5d | 0x5e]));
        let mut weight = 0;
        for (at, start) in (0..octets.len()).filter_map(|at| Some((at, Start::of(&octets[at..])?))) {
            weight += match octets.get(at + start.len..) {
                None | Some([_, _, 0x7e, ..]) => 0,
                Some(_) if is_escaped(&octets[at..at + start.len]) => 0,
                Some(rest) if start.is_signalling || at == 0 && rest.is_empty() && head.is_whole => 3,
                Some(_) => 1,
            };
            if weight >= 3 {
                return true;
            }
        }
        false
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let mut signalling = Signalling::new(output);
        while signalling.output.is_open() && !input.peek(START_LEN).is_empty() {
            let Some(Start { len, is_signalling }) = Start::of(input.available()) else {
                let rest = &input.available()[1..];
                input.consume(1 + memchr2(0x10, WRAPPER[0], rest).unwrap_or(rest.len()));
                continue;
            };
            if is_signalling {
                match input.peek(len).get(..len) {
                    Some(packet) => signalling.packet(Packet::unwrap(packet)),
                    None => signalling.lost(&format!("the file ends inside the record at {}", input.place())),
                }
                input.consume(len);
            } else {
                // What only looks like a packet must not hide those that follow, so its length needs a second witness.
                let is_chained = input.peek(len + START_LEN).get(len..).and_then(Start::of).is_some();
                input.consume(if is_chained { len } else { 1 });
            }
        }
        signalling.finish();
        Ok(())
    }
}
