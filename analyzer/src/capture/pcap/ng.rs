//! The pcapng format.
//!
//! Packet blocks are read here: pcap-parser allocates for their options, and lacks the obsolete kind.

use std::convert::Infallible;
use std::io::BufRead;

use pcap_parser::{
    BOM_MAGIC, CB_MAGIC, DCB_MAGIC, EPB_MAGIC, IDB_MAGIC, OptionCode, SHB_MAGIC, SJE_MAGIC, SPB_MAGIC,
    parse_sectionheaderblock,
};
use tmc_dissector::{Frame, Framing, LinkType, Stamp};

use super::reader::{MAX_RECORD, Reader, Stop, bad_length};
use crate::capture::block::{Block, ByteOrder, Interface, Options, Packet};

/// The most interfaces in one section.
const MAX_INTERFACES: usize = 1 << 16;
/// A block's type and its two length fields.
const FRAMING_LEN: usize = 12;
const OBSOLETE_PACKET: u32 = 2;
/// Blocks with no packet that Wireshark numbers as frames: journal entries, custom blocks and Sysdig events.
const NUMBERED: [u32; 6] = [SJE_MAGIC, CB_MAGIC, DCB_MAGIC, 0x204, 0x216, 0x221];

struct Section {
    order: ByteOrder,
    interfaces: Vec<Interface>,
}

impl Reader<'_, '_, '_> {
    pub(super) fn pcapng(&mut self) -> Result<Infallible, Stop> {
        let mut section = Section { order: ByteOrder::Little, interfaces: Vec::new() };
        loop {
            self.begin(FRAMING_LEN, "block")?;
            let (kind, len) = section.block_header(self.input.available())?;
            self.begin(len, "block")?;
            let block = &self.input.available()[..len];
            if section.order.u32(block, len - 4) != Some(len as u32) {
                return Err(corrupt("a block's two length fields differ"));
            }
            let body = &block[8..len - 4];
            match kind {
                EPB_MAGIC | SPB_MAGIC | OBSOLETE_PACKET => {
                    self.frames += 1;
                    match section.packet(kind, body, self.frames) {
                        Ok(packet) => self.output.block(Block::Packet(&packet)),
                        Err(fault) => {
                            let cause = format!("the packet block at {} {fault}", self.input.place());
                            self.output.block(Block::Damaged { frame: self.frames, cause: &cause })
                        }
                    }
                }
                SHB_MAGIC => self.output.block(section.restart(block)?),
                IDB_MAGIC => self.output.block(section.add_interface(body)?),
                _ => {
                    let numbered = NUMBERED.contains(&kind);
                    self.frames += u64::from(numbered);
                    self.output.block(Block::Other { kind, body, frame: numbered.then_some(self.frames) })
                }
            }
            self.input.consume(len);
        }
    }
}

fn corrupt(cause: &str) -> Stop {
    Stop::Corrupt(cause.to_owned())
}

impl Section {
    /// A block's type and length. A section header sets the byte order, that of its own length included.
    #[inline]
    fn block_header(&mut self, head: &[u8]) -> Result<(u32, usize), Stop> {
        let kind = self.order.u32(head, 0).unwrap_or_default();
        if kind == SHB_MAGIC {
            self.order = [ByteOrder::Little, ByteOrder::Big]
                .into_iter()
                .find(|order| order.u32(head, 8) == Some(BOM_MAGIC))
                .ok_or_else(|| corrupt("a section header has no byte-order magic"))?;
        }
        let len = self.order.u32(head, 4).unwrap_or_default() as usize;
        if (FRAMING_LEN..=MAX_RECORD).contains(&len) && len.is_multiple_of(4) {
            return Ok((kind, len));
        }
        Err(bad_length(if kind == SHB_MAGIC { &[] } else { head }, "block", len))
    }

    fn options<'a>(&self, body: &'a [u8], at: usize) -> Options<'a> {
        Options { order: self.order, octets: body.get(at..).unwrap_or_default() }
    }

    fn restart<'a>(&mut self, block: &'a [u8]) -> Result<Block<'a>, Stop> {
        let (_, header) = parse_sectionheaderblock(block).map_err(|_| corrupt("a section header is too short"))?;
        if header.major_version != 1 {
            return Err(Stop::Corrupt(format!("a section has the unknown version {}", header.major_version)));
        }
        self.interfaces.clear();
        Ok(Block::Section { order: self.order, options: self.options(&block[..block.len() - 4], 24) })
    }

    fn add_interface<'a>(&mut self, body: &'a [u8]) -> Result<Block<'a>, Stop> {
        let (Some(link_type), Some(snap_len)) = (self.order.u16(body, 0), self.order.u32(body, 4)) else {
            return Err(corrupt("an interface description is too short"));
        };
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(Stop::Corrupt(format!("a section passes the limit of {MAX_INTERFACES} interfaces")));
        }
        let options = self.options(body, 8);
        let option = |wanted: OptionCode| options.iter().find(|&(code, _)| code == wanted.0).map(|(_, value)| value);
        let interface = Interface {
            link_type: LinkType(link_type),
            snap_len,
            resolution: *option(OptionCode::IfTsresol).and_then(<[u8]>::first).unwrap_or(&Interface::MICROSECONDS),
            offset: option(OptionCode::IfTsoffset)
                .and_then(|value| self.order.field(value, 0))
                .map_or(0, i64::from_le_bytes),
        };
        self.interfaces.push(interface);
        Ok(Block::Interface(interface, options))
    }

    /// Reads a packet block of any kind. The error completes "the packet block ...".
    #[inline]
    fn packet<'a>(&self, kind: u32, body: &'a [u8], number: u64) -> Result<Packet<'a>, &'static str> {
        const SHORT: &str = "is too short for its packet";
        let word = |at| self.order.u32(body, at).ok_or(SHORT);
        let index = match kind {
            EPB_MAGIC => word(0)?,
            OBSOLETE_PACKET => self.order.u16(body, 0).ok_or(SHORT)?.into(),
            _ => 0,
        };
        let interface = self.interfaces.get(index as usize).ok_or("names an interface that was not described")?;
        let (timestamp, data, wire_len, options);
        if kind == SPB_MAGIC {
            wire_len = word(0)?;
            let len = if interface.snap_len == 0 { wire_len } else { wire_len.min(interface.snap_len) };
            data = body[4..].get(..len as usize).ok_or(SHORT)?;
            (timestamp, options) = (None, Options::NONE);
        } else {
            wire_len = word(16)?;
            data = body[20..].get(..word(12)? as usize).ok_or(SHORT)?;
            timestamp = Some(u64::from(word(4)?) << 32 | u64::from(word(8)?));
            options = self.options(body, 20 + data.len().next_multiple_of(4));
        }
        let frame = Frame {
            at: Stamp { frame: number, time: timestamp.and_then(|timestamp| interface.time(timestamp)) },
            framing: Framing::Link(interface.link_type),
            data,
            wire_len: data.len().max(wire_len as usize),
        };
        Ok(Packet { frame, interface: index, timestamp, options })
    }
}
