//! The pcap format.

use std::convert::Infallible;
use std::io::BufRead;

use pcap_parser::{parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};
use tmc_dissector::{Frame, Framing, LinkType, Stamp, Time};

use super::reader::{MAX_RECORD, Reader, Stop, bad_length};
use crate::capture::block::{Block, ByteOrder, Interface, Options, Packet};

const FILE_HEADER_LEN: usize = 24;
const RECORD_HEADER_LEN: usize = 16;
const CAPTURED_LEN_AT: usize = 8;
const MODIFIED_MAGIC: u32 = 0xa1b2_cd34;
/// The modified format adds an interface index, a protocol and a packet type to each record header.
const MODIFIED_EXTRA_LEN: usize = 8;

/// What the file header says.
struct Layout {
    order: ByteOrder,
    record_header_len: usize,
    interface: Interface,
}

impl Layout {
    fn parse(octets: &[u8]) -> Option<Self> {
        let mut octets: [u8; FILE_HEADER_LEN] = *octets.first_chunk()?;
        let order = if octets[0] == 0xa1 { ByteOrder::Big } else { ByteOrder::Little };
        let modified = order.u32(&octets, 0)? == MODIFIED_MAGIC;
        if modified && order == ByteOrder::Big {
            // pcap-parser knows this format in one byte order only. Its file header is the usual one.
            octets[2..4].copy_from_slice(&[0xc3, 0xd4]);
        }
        let (_, header) = parse_pcap_header(&octets).ok()?;
        let interface = Interface {
            // The upper half describes the frame check sequence.
            link_type: LinkType(header.network.0 as u16),
            snap_len: header.snaplen,
            resolution: if header.is_nanosecond_precision() { Interface::NANOSECONDS } else { Interface::MICROSECONDS },
            offset: 0,
        };
        Some(Self {
            order,
            record_header_len: RECORD_HEADER_LEN + usize::from(modified) * MODIFIED_EXTRA_LEN,
            interface,
        })
    }
}

impl Reader<'_, '_, '_> {
    pub(super) fn pcap(&mut self) -> Result<Infallible, Stop> {
        let Layout { order, record_header_len, interface } =
            Layout::parse(self.input.peek(FILE_HEADER_LEN)).ok_or(Stop::Cut("file header"))?;
        self.input.consume(FILE_HEADER_LEN);
        self.output.block(Block::Section { order, options: Options::NONE });
        self.output.block(Block::Interface(interface, Options::NONE));

        let (per_second, tick) =
            if interface.resolution == Interface::NANOSECONDS { (1_000_000_000, 1) } else { (1_000_000, 1000) };
        let mut previous = 0;
        loop {
            self.begin(record_header_len, "record")?;
            let head = self.input.available();
            let len = order.u32(head, CAPTURED_LEN_AT).unwrap_or_default() as usize;
            if len == 0 || len > MAX_RECORD {
                match bad_length(head, "record", len) {
                    Stop::Corrupt(_) if len == 0 => self.check_empty_record(previous)?,
                    stop => return Err(stop),
                }
            }
            let total = record_header_len + len;
            let octets = self.input.peek(total);
            let parsed = if order == ByteOrder::Big { parse_pcap_frame_be(octets) } else { parse_pcap_frame(octets) };
            let (Ok((_, record)), Some(data)) = (parsed, octets.get(record_header_len..total)) else {
                return Err(Stop::Cut("record"));
            };
            self.frames += 1;
            // Two 32-bit fields cannot take this past 63 bits.
            let timestamp = u64::from(record.ts_sec) * per_second + u64::from(record.ts_usec);
            let frame = Frame {
                at: Stamp { frame: self.frames, time: Some(Time((timestamp * tick) as i64)) },
                framing: Framing::Link(interface.link_type),
                data,
                wire_len: len.max(record.origlen as usize),
            };
            let packet = Packet { frame, interface: 0, timestamp: Some(timestamp), options: Options::NONE };
            self.output.block(Block::Packet(&packet));
            self.input.consume(total);
            previous = timestamp;
        }
    }

    /// A crash can leave a file's tail as zeros, which would otherwise pass for empty frames. A writer with no clock
    /// gives a real empty frame a header of zeros too, but not several in a row, and not as its last.
    #[cold]
    fn check_empty_record(&mut self, previous_timestamp: u64) -> Result<(), Stop> {
        let len = if previous_timestamp == 0 { 4 * RECORD_HEADER_LEN } else { RECORD_HEADER_LEN };
        if self.input.peek(len).iter().take(len).all(|&octet| octet == 0) {
            return Err(Stop::Corrupt("zeros stand in place of a record".to_owned()));
        }
        Ok(())
    }
}
