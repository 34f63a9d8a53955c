//! Hex dumps of whole frames, as `tshark -x`, Wireshark and `tcpdump -X` print them and text2pcap reads them.

use tmc_dissector::{Framing, Stamp};

use super::exported::{self, Exported};
use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use super::stack::core_pdu_len;
use super::text::Lines;
use super::text::time::{self, Clock, Reading};
use crate::hex_text::dump::{Caption, Dump, Fault, Row};

/// A file whose first dumps, this many, are no frames is no dump of frames.
const LOOKED_AT: usize = 8;

pub(super) struct FrameDump;

impl Format for FrameDump {
    fn recognises(&self, head: &Head<'_>) -> bool {
        let mut dumps = Dumps::default();
        let mut found: Vec<_> = head.lines().filter_map(|line| dumps.line(0, line, true)).take(LOOKED_AT).collect();
        found.extend(dumps.end().filter(|_| head.is_whole));
        // A program's log can dump a packet too, among much else.
        let is_listing = dumps.has_frame_title || dumps.other_lines <= 4 * found.len() + 4;
        is_listing
            && found.iter().any(|dump| dump.octets.as_ref().is_ok_and(|frame| layer(frame, dump.protocol).is_some()))
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let (mut lines, mut dumps, mut clock, mut is_ended) =
            (Lines::new(input), Dumps::default(), Clock::default(), true);
        while output.is_open()
            && let Some(line) = lines.next()
        {
            is_ended = line.is_ended;
            if let Some(dumped) = dumps.line(line.number, line.text, is_ended) {
                dumped.deliver(&mut clock, output);
            }
        }
        let is_cut = !is_ended && dumps.open.as_ref().is_some_and(|(_, dump)| !dump.shows_its_end());
        if let Some(mut dumped) = dumps.end() {
            dumped.is_last = is_cut || dumped.may_go_on;
            dumped.deliver(&mut clock, output);
        }
        Ok(())
    }
}

/// What a frame starts with.
#[derive(Clone, Copy)]
enum Layer {
    /// This dissector reads it from this offset. Its headers give it the last length, where they give one.
    Named(&'static str, usize, Option<usize>),
    Exported,
}

/// The length that an IP header at the start gives.
fn ip_len(packet: &[u8]) -> Option<usize> {
    match *packet {
        [0x45..=0x4f, _, high, low, ..] if packet.len() >= 20 => Some(u16::from_be_bytes([high, low]).into()),
        [0x60..=0x6f, _, _, _, high, low, ..] if packet.len() >= 40 => {
            Some(40 + usize::from(u16::from_be_bytes([high, low])))
        }
        _ => None,
    }
}

/// A dump does not say what its link layer is, so its content has to. `protocol` is the one that its title names.
fn layer(frame: &[u8], protocol: Option<&'static str>) -> Option<Layer> {
    let is_ip_type = |at: usize| matches!(frame.get(at..at + 2), Some([8, 0] | [0x86, 0xdd]));
    let ip_at = |at: usize| Some(Layer::Named("ip", at, Some(at + ip_len(frame.get(at..)?)?)));
    let is_whole_ip = |at: usize| frame.get(at..).is_some_and(|packet| ip_len(packet) == Some(packet.len()));
    match frame {
        _ if is_whole_ip(0) => ip_at(0),
        _ if is_ip_type(12) && ip_at(14).is_some() => {
            Some(Layer::Named("eth_withoutfcs", 0, Some(14 + ip_len(&frame[14..])?)))
        }
        // Linux cooked captures, versions 1 and 2, and BSD's loopback.
        [0, 0..=7, ..] if is_ip_type(14) => ip_at(16),
        _ if is_ip_type(0) && is_whole_ip(20) => ip_at(20),
        [_, 0, 0, _, ..] if is_whole_ip(4) => ip_at(4),
        // A VLAN tag or MPLS.
        _ if matches!(frame.get(12..14), Some([0x81, 0] | [0x88, 0xa8 | 0x47])) && frame.len() >= 60 => {
            Some(Layer::Named("eth_withoutfcs", 0, None))
        }
        // srsRAN's UDP header before layer 2.
        [0xbe, 0xef, 0xde, 0xad, ..] | [0xde, 0xad, 0xbe, 0xef, ..] => Some(Layer::Named("udp", 0, None)),
        [0, 12 | 13, 0, 1..=40, b'a'..=b'z', b'a'..=b'z' | b'1', ..] => Some(Layer::Exported),
        _ => Some(Layer::Named(protocol?, 0, Some(core_pdu_len(frame)?))),
    }
}

/// Whether it is ARP, LACP, EAPOL, LLDP, PTP or spanning tree, in Ethernet or a Linux cooked capture.
fn is_link_control(frame: &[u8]) -> bool {
    let kind = |at: usize| Some(u16::from_be_bytes(*frame.get(at..)?.first_chunk()?));
    let is_control = |at| matches!(kind(at), Some(0x0806 | 0x8809 | 0x888e | 0x88cc | 0x88f7));
    [12, 14, 0].into_iter().any(is_control) || frame.len() >= 52 && frame.get(14..17) == Some(&[0x42, 0x42, 3])
}

/// A dump, and what the lines above it say.
struct Dumped {
    line: u64,
    octets: Result<Vec<u8>, Fault>,
    time: Option<Reading>,
    protocol: Option<&'static str>,
    stated_len: Option<usize>,
    may_go_on: bool,
    /// Whether the end of the file may have cut it.
    is_last: bool,
}

impl Dumped {
    fn deliver(self, clock: &mut Clock, output: &mut Output<'_>) {
        let Self { line, .. } = self;
        let mut lost = |fault| output.damaged(line, &format!("the dump at line {line} {fault}"));
        let frame = match self.octets {
            Ok(frame) => frame,
            Err(fault) => return lost(fault),
        };
        let layer = layer(&frame, self.protocol);
        let own_len = if let Some(Layer::Named(.., len)) = layer { len } else { None };
        if self.stated_len.max(own_len).map_or(self.is_last, |len| frame.len() < len) {
            return lost(Fault::Cut);
        }
        let at = Stamp { frame: line, time: self.time.map(|time| clock.time(time)) };
        match layer {
            Some(Layer::Named(dissector, start, _)) => {
                output.exported(at, &Exported::named(dissector), &frame[start..])
            }
            Some(Layer::Exported) => output.frame(at, Framing::Link(exported::LINK_TYPE), &frame),
            None if is_link_control(&frame) => output.exported(at, &Exported::named("data"), &[]),
            None => output.damaged(line, "a dump is of no kind of frame that is known; give the capture itself"),
        }
    }
}

/// Finds the frames' dumps among the lines.
#[derive(Default)]
struct Dumps {
    open: Option<(u64, Dump)>,
    caption: Option<Caption>,
    time: Option<Reading>,
    protocol: Option<&'static str>,
    has_frame_title: bool,
    /// The lines that are neither rows nor indented.
    other_lines: usize,
}

impl Dumps {
    /// Gives the dump that this line comes after.
    fn line(&mut self, number: u64, text: &str, is_ended: bool) -> Option<Dumped> {
        if self.open.as_mut().is_some_and(|(_, dump)| dump.add_line(text, is_ended)) {
            return None;
        }
        let ended = self.end();
        // text2pcap's `I` and `O` can stand before the offset.
        let row = text.strip_prefix(['I', 'O']).filter(|row| row.starts_with(' ')).unwrap_or(text);
        match Dump::start(row) {
            Some(dump) => self.open = Some((number, dump)),
            None if text.trim().is_empty() => {}
            None if Row::parse(row).is_some_and(|row| row.is_later() && row.is_spaced()) => {
                self.open = Dump::without_start(row).map(|dump| (number, dump));
            }
            None => self.heading(text),
        }
        ended
    }

    fn heading(&mut self, text: &str) {
        if let Some(caption) = Caption::parse(text) {
            self.caption = Some(caption);
            self.has_frame_title |= caption.is_frame;
            return;
        }
        self.has_frame_title |= text.starts_with("Frame ") && text.contains(" bytes on wire");
        self.other_lines += usize::from(!text.starts_with(char::is_whitespace));
        let words = || text.split(|c: char| !c.is_ascii_alphanumeric());
        let named = |name: &&str| words().any(|word| word.eq_ignore_ascii_case(name));
        self.protocol = self.protocol.or(["f1ap", "s1ap", "ngap"].into_iter().find(named));
        self.time = self.time.or_else(|| heading_time(text));
    }

    fn end(&mut self) -> Option<Dumped> {
        let (line, dump) = self.open.take()?;
        let caption = self.caption.take();
        if caption.is_some_and(|caption| !caption.is_frame) {
            return None;
        }
        let (time, protocol, may_go_on) = (self.time.take(), self.protocol.take(), dump.may_go_on());
        let stated_len = caption.map(|caption| caption.len);
        Some(Dumped { line, octets: dump.finish(), time, protocol, stated_len, may_go_on, is_last: false })
    }
}

/// The time in a summary line, which follows the frame's number, or in a decode's `Epoch Time: 1.5 seconds`.
fn heading_time(text: &str) -> Option<Reading> {
    let text = text.trim_start();
    let starts = |text: &str| {
        let seconds = || time::number(text.split_whitespace().next().filter(|word| word.contains('.'))?, None);
        time::clock(text, false).map(|(_, reading)| reading).or_else(seconds)
    };
    let after_label = text.strip_prefix("Epoch Time:").or_else(|| text.strip_prefix("Epoch Arrival Time:"));
    let after_number =
        || text.split_once(' ').filter(|(first, _)| matches!(*first, "I" | "O") || first.parse::<u64>().is_ok());
    starts(text).or_else(|| starts(after_label.or_else(|| Some(after_number()?.1))?.trim_start()))
}
