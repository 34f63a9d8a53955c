//! The logs of Amarisoft's lteenb, ltemme and lteue.
//!
//! A record is a line `TIME [LAYER] DIRECTION IDENTIFIERS text`, then indented lines: a dump, and the message as text.

use rustc_hash::FxHashMap;
use tmc_dissector::{Direction, Rat, Stamp};

use super::exported::{Cell, Channel};
use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use super::stack::{Content, Layer, Message, NasForm, Octets, Party, Rrc, Selection, core_pdu_len};
use super::text::time::{self, Clock, Reading};
use super::text::{Line, Lines};
use crate::hex_text::dump::Dump;

const ADVICE: &str =
    "add rrc.level=debug,rrc.max_size=1 to its log_options (in a core's log, the same for s1ap or ngap)";

pub(super) struct Amarisoft;

impl Format for Amarisoft {
    fn recognises(&self, head: &Head<'_>) -> bool {
        head.lines().any(|line| writer(line).is_some() || Title::parse(line).is_some_and(|title| title.is_telling()))
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let (clock, cells) = Default::default();
        let mut log =
            Log { selection: Selection::new(output, ADVICE), clock, cells, is_ue: false, is_core: false, open: None };
        let mut lines = Lines::new(input);
        while log.selection.output.is_open()
            && let Some(line) = lines.next()
        {
            log.line(line);
        }
        log.end_record(true);
        log.selection.finish();
        Ok(())
    }
}

/// The program in `# lteenb version 2024-03-15`.
fn writer(line: &str) -> Option<&str> {
    let (program, _) = line.strip_prefix("# ")?.split_once(" version ")?;
    program.starts_with("lte").then_some(program).filter(|program| !program.contains(' '))
}

/// The first line of a record.
struct Title<'a> {
    time: Reading,
    layer: &'a str,
    /// `UL`, `DL`, `TO`, `FROM`, or `-` in a remark.
    way: &'a str,
    /// The identifiers in hex, which stand after that. One that is not known yet is a dash.
    ids: [Option<u64>; 2],
    text: &'a str,
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}

impl<'a> Title<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (time, rest) = line.split_once('[').filter(|_| line.starts_with(|c: char| c.is_ascii_digit()))?;
        let (layer, rest) = rest.split_once(']')?;
        let (way, mut text) =
            Some(first_word(rest)).filter(|(way, _)| matches!(*way, "UL" | "DL" | "TO" | "FROM" | "-"))?;
        let time = time.trim_end();
        let time = time::clock(time, false)
            .filter(|(rest, _)| rest.is_empty())
            .map(|(_, time)| time)
            .or_else(|| time::number(time, None))?;
        let mut ids = [None; 2];
        for id in &mut ids {
            let (word, rest) = first_word(text);
            *id = u64::from_str_radix(word, 16).ok();
            if id.is_none() && word != "-" {
                break;
            }
            text = rest;
        }
        Some(Self { time, layer, way, ids, text: text.trim() })
    }

    /// Whether no other log has such a line. One of NAS in hex can have a time, a layer and a direction too.
    fn is_telling(&self) -> bool {
        let (word, name) = first_word(self.text);
        match self.layer {
            "RRC" | "NAS" => {
                self.ids != [None; 2] && word.ends_with(':') && name.contains(|c: char| c > 'f' && c != 'x')
            }
            "S1AP" | "NGAP" | "GTPU" => matches!(self.way, "TO" | "FROM"),
            "PHY" | "MAC" | "RLC" | "PDCP" => self.ids != [None; 2] && self.text.contains('='),
            _ => false,
        }
    }
}

/// A record whose indented lines are being read.
struct Open {
    message: Message,
    dump: Option<Dump>,
    /// Whether a line has followed the dump.
    is_dump_ended: bool,
    content: Content,
    /// Whether the text has had the line that names an RRC message.
    is_named: bool,
}

struct Log<'a, 'o> {
    selection: Selection<'a, 'o>,
    clock: Clock,
    /// The cells that the header lists, by the low 8 bits of their identifiers.
    cells: FxHashMap<u8, Cell>,
    /// Whether lteue wrote it, whose identifiers are those of devices, or ltemme.
    is_ue: bool,
    is_core: bool,
    open: Option<Open>,
}

impl Log<'_, '_> {
    fn line(&mut self, line: Line<'_>) {
        if line.text.is_empty() || line.text.starts_with(char::is_whitespace) {
            if self.open.as_mut().is_some_and(|open| open.line(line)) {
                self.end_record(false);
            }
            return;
        }
        self.end_record(false);
        if let Some(comment) = line.text.strip_prefix("# ") {
            self.header(line.text, comment);
        } else if let Some(title) = Title::parse(line.text).filter(|_| line.is_ended) {
            self.begin_record(line.number, &title);
        }
    }

    fn header(&mut self, line: &str, comment: &str) {
        if let Some(writer) = writer(line) {
            (self.is_ue, self.is_core) = (writer == "lteue", writer == "ltemme");
        } else if let Some(date) = comment.strip_prefix("Started on ").or_else(|| comment.strip_prefix("Rotated on ")) {
            time::clock(date, false).inspect(|&(_, time)| _ = self.clock.time(time));
        } else if let Some((id, settings)) = comment.strip_prefix("Cell 0x").and_then(|cell| cell.split_once(':')) {
            let setting =
                |name: &str| settings.split(' ').find_map(|word| word.strip_prefix(name)?.parse::<u32>().ok());
            let pci = setting("pci=").and_then(|pci| pci.try_into().ok());
            let cell = Cell { arfcn: setting("ssb_arfcn=").or_else(|| setting("earfcn=")), pci, sfn: None };
            self.cells.extend(u64::from_str_radix(id, 16).ok().map(|id| (id as u8, cell)));
        }
    }

    fn begin_record(&mut self, number: u64, title: &Title<'_>) {
        let at = Stamp { frame: number, time: Some(self.clock.time(title.time)) };
        let (word, name) = first_word(title.text);
        let (direction, id) = match title.way {
            "-" => {
                let earlier =
                    title.text.strip_prefix("Changing UE_ID to 0x").and_then(|id| u64::from_str_radix(id, 16).ok());
                return title.ids[0].zip(earlier).map_or((), |(id, earlier)| self.selection.rename(id, earlier));
            }
            "UL" => (Direction::Uplink, title.ids[0]),
            "DL" => (Direction::Downlink, title.ids[0]),
            way => (if (way == "TO") == self.is_core { Direction::Downlink } else { Direction::Uplink }, title.ids[1]),
        };
        let layer = match title.layer {
            "RRC" => self.rrc(word, name, direction, title.ids[1]).map(Layer::Rrc),
            "NAS" => word.ends_with(':').then_some(Layer::Nas(NasForm::Unknown)),
            "S1AP" | "NGAP" => Some(Layer::core(title.layer, name)),
            _ => None,
        };
        let Some(layer) = layer else { return };
        let (id, direction) = match &layer {
            // Two base stations of one core can use the same identifier. A log that was cut does not say whose it is.
            Layer::Core { name, .. } => {
                (id.unwrap_or_default() | station(word), core_direction(name).unwrap_or(direction))
            }
            _ => (id.unwrap_or_default(), direction),
        };
        let party = if self.is_ue { Party::Ue(id as u32) } else { Party::Connection(id) };
        let message = Message { at, party, layer, direction, octets: Octets::Absent, content: None };
        let content = Content::new(title.layer == "NGAP");
        self.open = Some(Open { message, dump: None, is_dump_ended: false, content, is_named: false });
    }

    /// `channel` is such as `DCCH-NR:`, and `name` such as `RRC setup complete`.
    fn rrc(&self, channel: &str, name: &str, direction: Direction, cell: Option<u64>) -> Option<Rrc> {
        let channel = channel.strip_suffix(':')?;
        let rat = match channel {
            _ if channel.contains("-NR") => Rat::Nr,
            _ if channel.contains("-NB") => Rat::NbIot,
            _ => Rat::Lte,
        };
        let known = Rrc::named(name).map_or("UnknownMessage", |(name, _)| name);
        let channel = match channel.get(..4)? {
            "CCCH" => Rrc::channel(known, direction, true),
            "DCCH" => Rrc::channel(known, direction, false),
            "BCCH" if name.trim() == "SIB1" => Channel::BcchDlSch,
            _ => return None,
        };
        let cell = cell.and_then(|id| self.cells.get(&(id as u8))).copied().unwrap_or_default();
        Some(Rrc { rat, channel, name: known, cell })
    }

    fn end_record(&mut self, is_last: bool) {
        let Some(Open { mut message, dump, is_dump_ended, content, is_named }) = self.open.take() else { return };
        if let Some(dump) = dump {
            let may_be_cut = is_last && !is_dump_ended && (dump.may_go_on() || !dump.shows_its_end());
            let is_core = matches!(message.layer, Layer::Core { .. });
            let is_whole =
                |pdu: &Vec<u8>| !may_be_cut && (!is_core || core_pdu_len(pdu).is_none_or(|len| len <= pdu.len()));
            message.octets = dump.finish().ok().filter(is_whole).map_or(Octets::Cut, Octets::Whole);
        }
        message.content = content.finished();
        match (&message.layer, &message.content, &mut message.party) {
            // In EN-DC, the NR message inside an LTE one has a record of its own, with no channel around it.
            (Layer::Rrc(_), Some(_), _) if !is_named => return,
            (Layer::Core { .. }, Some(Content { ran_id: Some(ran_id), .. }), Party::Connection(id)) => {
                *id = *id & !u64::from(u32::MAX) | u64::from(*ran_id);
            }
            _ => {}
        }
        self.selection.push(message);
    }
}

/// A number above any UE's identifier that stands for a peer's address.
fn station(address: &str) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, address) << 32
}

/// The direction of a message that may carry NAS.
fn core_direction(name: &str) -> Option<Direction> {
    if name.starts_with("uplink") || name == "initialuemessage" {
        return Some(Direction::Uplink);
    }
    let is_downlink = name.starts_with("downlink")
        || ["setuprequest", "modifyrequest", "command"].iter().any(|end| name.ends_with(end));
    is_downlink.then_some(Direction::Downlink)
}

impl Open {
    /// Takes an indented line. Returns whether the record is complete with it.
    fn line(&mut self, line: Line<'_>) -> bool {
        match &mut self.dump {
            Some(dump) if !self.is_dump_ended => {
                self.is_dump_ended = !dump.add_line(line.text, line.is_ended) && line.is_ended
            }
            None if line.number == self.message.at.frame + 1 => self.dump = Dump::start(line.text),
            _ => {}
        }
        if self.dump.is_some() && !self.is_dump_ended {
            return false;
        }
        match &mut self.message.layer {
            // Its text is a decode, field by field.
            Layer::Nas(_) => return !line.text.is_empty(),
            Layer::Rrc(rrc) if !self.is_named && line.text.trim_start().starts_with("message ") => {
                self.is_named = true;
                let name = line.text.rsplit(':').nth(1).unwrap_or_default().trim();
                rrc.name = Rrc::named(name).map_or(rrc.name, |(name, _)| name);
                // All of NB-IoT's messages are of Release 13 or later. Few of LTE's are.
                if name.ends_with("-r13")
                    && rrc.rat == Rat::Lte
                    && !name.contains("Resume")
                    && !name.starts_with("wlan")
                {
                    rrc.rat = Rat::NbIot;
                }
            }
            _ => {}
        }
        self.content.line(line.number, line.text);
        self.content.is_closed()
    }
}
