//! Copies a capture block by block, with new comments in place of those of an earlier run.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use pcap_parser::OptionCode;
use tmc_analyzer::capture::{self, Block, ByteOrder, Interface, Options, Packet};
use tmc_analyzer::dissector::{Direction, Framing};

use super::by_frame::Sorted;
use crate::commands::pcapng::comment::{MARK, as_options, marked};
use crate::commands::pcapng::exported_pdu::{self, nas_dissector};
use crate::commands::pcapng::{Opt, Writer};

/// The most octets of comments on one frame, far below what Wireshark accepts of a block.
const MAX_PER_FRAME: usize = 1 << 20;

const MICROSECONDS: u8 = 6;

pub enum Fault {
    Reading(capture::Error),
    Writing(io::Error),
}

/// Gives the number of frames that got a comment. `overall` are the lines of the capture's own.
pub fn copy(input: impl Read, overall: &[String], comments: Sorted, out: &mut dyn Write) -> Result<u64, Fault> {
    let overall = Some(marked(overall));
    let mut copier =
        Copier { writer: Writer::new(out), overall, comments, is_log: false, frames: 0, timestamp: 0, commented: 0 };
    let mut status = Ok(());
    let mut damage = None;
    let read = capture::read_blocks(input, |block| {
        if let (Block::Damaged { cause, .. }, None) = (&block, &damage) {
            damage = Some(cause.to_string());
        }
        status = copier.block(block);
        if status.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    status.map_err(Fault::Writing)?;
    read.map_err(Fault::Reading)?;
    if copier.overall.is_some() {
        match damage {
            Some(cause) => return Err(Fault::Reading(capture::Error::NotACapture(cause))),
            // A log with no signalling in it.
            None => copier.begin_log().map_err(Fault::Writing)?,
        }
    }
    Ok(copier.commented)
}

struct Copier<'a> {
    writer: Writer<'a>,
    /// The capture's own comment, until the first section has taken it.
    overall: Option<String>,
    comments: Sorted,
    is_log: bool,
    /// The number and the timestamp of the last frame written.
    frames: u64,
    timestamp: u64,
    commented: u64,
}

fn foreign(options: Options<'_>) -> impl Iterator<Item = Opt<'_>> {
    options.iter().filter(|&(code, value)| code != OptionCode::Comment.0 || !value.starts_with(MARK.as_bytes()))
}

impl Copier<'_> {
    fn block(&mut self, block: Block<'_>) -> io::Result<()> {
        match block {
            Block::Section { order, options } => {
                self.writer.section(order, foreign(options).chain(as_options(self.overall.take().as_slice())))
            }
            Block::Interface(interface, options) => self.interface(interface, &options.iter().collect::<Vec<_>>()),
            Block::Packet(packet) => match packet.frame.framing {
                Framing::Link(_) if self.overall.is_none() && !self.is_log => self.packet(packet),
                // A log has no section, and its reader has made an exported PDU of this record.
                Framing::Link(_) => self.line(packet, packet.frame.data),
                Framing::Nas { direction, .. } => {
                    let pdu = packet.frame.data;
                    self.line(packet, &exported(nas_dissector(pdu, None), direction, pdu))
                }
            },
            Block::Other { kind, body, frame } => {
                self.frames += u64::from(frame.is_some());
                self.writer.other(kind, body)
            }
            _ => Ok(()),
        }
    }

    /// A pcap file states its resolution in its header, where pcapng needs an option.
    fn interface(&mut self, interface: Interface, options: &[Opt<'_>]) -> io::Result<()> {
        let resolution = (OptionCode::IfTsresol.0, &[interface.resolution][..]);
        let unstated = interface.resolution != MICROSECONDS && options.is_empty();
        self.writer.interface(interface, options.iter().copied().chain(unstated.then_some(resolution)))
    }

    /// The comments of the next frame.
    fn next_comments(&mut self) -> io::Result<Vec<String>> {
        self.frames += 1;
        let mut comments = self.comments.up_to(self.frames)?;
        let (all, mut octets) = (comments.len(), 0);
        comments.retain(|text| {
            octets += text.len();
            octets <= MAX_PER_FRAME
        });
        if comments.len() < all {
            comments.push(marked(&[format!("and {} more; `tmcscan check` has them", all - comments.len())]));
        }
        self.commented += u64::from(all > 0);
        Ok(comments)
    }

    /// Stands empty frames in for damaged ones, and for lines with no message, so that later frames keep their numbers.
    fn fill_up_to(&mut self, frame: u64, interface: u32) -> io::Result<()> {
        while self.frames + 1 < frame {
            let comments = self.next_comments()?;
            let data = if self.is_log && comments.is_empty() { exported("data", None, &[]) } else { Vec::new() };
            // An octet is missing from a damaged frame, so that the copy is damaged as well.
            self.writer.packet(interface, self.timestamp, &data, data.len().max(1), as_options(&comments))?;
        }
        Ok(())
    }

    fn packet(&mut self, packet: &Packet<'_>) -> io::Result<()> {
        let Packet { frame, interface, timestamp, options, .. } = *packet;
        self.timestamp = timestamp.unwrap_or_default();
        self.fill_up_to(frame.at.frame, interface)?;
        let comments = self.next_comments()?;
        if timestamp.is_none() && comments.is_empty() {
            return self.writer.simple_packet(frame.data, frame.wire_len);
        }
        let options = foreign(options).chain(as_options(&comments));
        self.writer.packet(interface, self.timestamp, frame.data, frame.wire_len, options)
    }

    fn begin_log(&mut self) -> io::Result<()> {
        self.is_log = true;
        self.writer.section(ByteOrder::Little, as_options(self.overall.take().as_slice()))?;
        self.interface(exported_pdu::INTERFACE, &[])
    }

    fn line(&mut self, line: &Packet<'_>, data: &[u8]) -> io::Result<()> {
        if !self.is_log {
            self.begin_log()?;
        }
        let frame = line.frame;
        self.timestamp = frame.at.time.and_then(|time| u64::try_from(time.0).ok()).unwrap_or(self.timestamp);
        self.fill_up_to(frame.at.frame, 0)?;
        let comments = self.next_comments()?;
        self.writer.packet(0, self.timestamp, data, data.len(), as_options(&comments))
    }
}

fn exported(dissector: &str, direction: Option<Direction>, pdu: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    exported_pdu::add_pdu(&mut frame, dissector, direction, pdu);
    frame
}
