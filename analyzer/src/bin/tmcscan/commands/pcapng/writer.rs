//! Writes pcapng blocks.

use std::io::{self, Write};

use pcap_parser::{BOM_MAGIC, EPB_MAGIC, IDB_MAGIC, SHB_MAGIC, SPB_MAGIC};
use tmc_analyzer::capture::{ByteOrder, Interface};

/// An option's code and value.
pub type Opt<'a> = (u16, &'a [u8]);

pub struct Writer<'a> {
    out: &'a mut dyn Write,
    order: ByteOrder,
    body: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, order: ByteOrder::Little, body: Vec::new() }
    }

    /// Starts a section. One that is copied keeps its byte order, which its options and some link headers depend on.
    pub fn section<'o>(&mut self, order: ByteOrder, options: impl Iterator<Item = Opt<'o>>) -> io::Result<()> {
        const VERSION: [u16; 2] = [1, 0];
        const LENGTH_UNSTATED: [u8; 8] = [0xff; 8];
        self.order = order;
        self.words([BOM_MAGIC]);
        self.halves(VERSION);
        self.body.extend(LENGTH_UNSTATED);
        self.finish(SHB_MAGIC, options)
    }

    pub fn interface<'o>(&mut self, interface: Interface, options: impl Iterator<Item = Opt<'o>>) -> io::Result<()> {
        self.halves([interface.link_type.0, 0]);
        self.words([interface.snap_len]);
        self.finish(IDB_MAGIC, options)
    }

    pub fn packet<'o>(
        &mut self,
        interface: u32,
        timestamp: u64,
        data: &[u8],
        wire_len: usize,
        options: impl Iterator<Item = Opt<'o>>,
    ) -> io::Result<()> {
        self.words([interface, (timestamp >> 32) as u32, timestamp as u32, data.len() as u32, wire_len as u32]);
        self.padded(data);
        self.finish(EPB_MAGIC, options)
    }

    /// A packet of the first interface with no time and no options.
    pub fn simple_packet(&mut self, data: &[u8], wire_len: usize) -> io::Result<()> {
        self.words([wire_len as u32]);
        self.other(SPB_MAGIC, data)
    }

    pub fn other(&mut self, kind: u32, body: &[u8]) -> io::Result<()> {
        self.padded(body);
        self.finish(kind, std::iter::empty())
    }

    fn ordered<const N: usize>(&self, mut little_endian: [u8; N]) -> [u8; N] {
        if self.order == ByteOrder::Big {
            little_endian.reverse();
        }
        little_endian
    }

    fn halves(&mut self, halves: [u16; 2]) {
        self.body.extend(halves.map(|half| self.ordered(half.to_le_bytes())).as_flattened());
    }

    fn words<const N: usize>(&mut self, words: [u32; N]) {
        self.body.extend(words.map(|word| self.ordered(word.to_le_bytes())).as_flattened());
    }

    fn padded(&mut self, octets: &[u8]) {
        self.body.extend(octets);
        self.body.resize(self.body.len().next_multiple_of(4), 0);
    }

    fn finish<'o>(&mut self, kind: u32, options: impl Iterator<Item = Opt<'o>>) -> io::Result<()> {
        let fixed_len = self.body.len();
        for (code, value) in options {
            self.halves([code, u16::try_from(value.len()).map_err(io::Error::other)?]);
            self.padded(value);
        }
        if self.body.len() > fixed_len {
            self.halves([0, 0]);
        }
        let len = u32::try_from(self.body.len() + 12).map_err(io::Error::other)?;
        self.words([len]);
        self.out.write_all([kind, len].map(|word| self.ordered(word.to_le_bytes())).as_flattened())?;
        self.out.write_all(&self.body)?;
        self.body.clear();
        Ok(())
    }
}
