//! The logs of srsRAN 4G (and srsLTE before it) and of srsRAN Project.
//!
//! A record is a line `TIME [LAYER] [LEVEL] text`, then any dump or JSON. Keys are dumped in the same way as messages,
//! so a record is read only where its text is known to announce one.

use tmc_dissector::{Direction, Rat, Stamp};

use super::exported::{Cell, Channel};
use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use super::stack::{Content, Layer, Message, NasForm, Octets, Party, Rrc, Selection, core_pdu_len};
use super::text::time::{self, Clock};
use super::text::{Line, Lines};
use crate::hex_text::dump::Dump;

const ADVICE: &str = "set rrc_level = debug and all_hex_limit = -1 under [log] (srsRAN 4G), or rrc_level: debug and \
    hex_max_size: -1 under log (srsRAN Project)";

pub(super) struct Srsran;

impl Format for Srsran {
    fn recognises(&self, head: &Head<'_>) -> bool {
        let has_microseconds = |time: &str| time.rsplit_once('.').is_some_and(|(_, fraction)| fraction.len() == 6);
        head.lines()
            .filter_map(Title::parse)
            .any(|title| has_microseconds(title.time) && time::clock(title.time, false).is_some())
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let mut log = Log { selection: Selection::new(output, ADVICE), state: State::default() };
        let mut lines = Lines::new(input);
        while log.selection.output.is_open()
            && let Some(line) = lines.next()
        {
            log.line(line);
        }
        log.end_record(true);
        // Such a log lies beside most captures, since the default level is warning. It says nothing about them.
        if !log.state.has_messages {
            let what = "it is a srsRAN log with no RRC, S1AP or NGAP message in it; in the base station or the UE";
            return Err(Error::NotACapture(format!("{what}, {ADVICE}")));
        }
        log.selection.finish();
        Ok(())
    }
}

/// The first line of a record.
struct Title<'a> {
    time: &'a str,
    layer: &'a str,
    text: &'a str,
}

impl<'a> Title<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (time, rest) = line.split_once('[').filter(|_| line.starts_with(|c: char| c.is_ascii_digit()))?;
        let (layer, rest) = rest.split_once(']')?;
        let levels = ["[D]", "[I]", "[W]", "[E]", "Debug ", "Info ", "Warning ", "Error "];
        let text = levels.iter().find_map(|level| rest.trim_start().strip_prefix(level))?.trim();
        // Some have the subframe next, as `[ 1128]`.
        let text =
            text.strip_prefix('[').and_then(|text| text.split_once(']')).map_or(text, |(_, text)| text.trim_start());
        Some(Self { time: time.trim_end(), layer: layer.trim(), text })
    }

    fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.split(|c: char| c.is_whitespace() || matches!(c, ',' | ':' | '.')).filter(|word| !word.is_empty())
    }

    /// The length in `(14 B)` or `(length 14)`.
    fn stated_len(&self) -> Option<usize> {
        let inner = self.text.strip_suffix(')')?.rsplit_once('(')?.1;
        inner.strip_suffix('B').or_else(|| inner.strip_prefix("length"))?.trim().parse().ok()
    }

    fn rnti(&self) -> Option<u64> {
        let (_, rest) = self.text.split_once("rnti=0x").or_else(|| self.text.split_once("RNTI:0x"))?;
        u64::from_str_radix(rest.split(|c: char| !c.is_ascii_hexdigit()).next()?, 16).ok()
    }

    /// Whether the writer sends the message, where the text says.
    fn is_sent(&self) -> Option<bool> {
        self.words().find_map(|word| match word {
            "Tx" | "Sending" => Some(true),
            "Rx" | "Received" => Some(false),
            _ => None,
        })
    }

    /// Whether the JSON of the record before it starts here.
    fn is_content(&self) -> bool {
        self.text.starts_with("Content:") || self.text.contains("Containerized ")
    }
}

/// A record whose dump and JSON are being read.
struct Open {
    message: Message,
    stated_len: Option<usize>,
    dump: Option<Dump>,
    content: Option<Content>,
}

#[derive(Default)]
struct State {
    clock: Clock,
    open: Option<Open>,
    has_messages: bool,
    /// The RNTI that RRC named last. Older base stations name it only in the record before a received message.
    rnti: u64,
    /// Whether a UE wrote the log. The core's NAS layer has some of the same words.
    is_ue: bool,
    /// The length at which a dump was seen to be cut, and the longest dump of NAS.
    dump_limit: Option<usize>,
    longest_nas: usize,
    /// The length of the last RRC message, where it carried one NAS PDU and little else.
    transfer_len: Option<usize>,
}

struct Log<'a, 'o> {
    selection: Selection<'a, 'o>,
    state: State,
}

impl Log<'_, '_> {
    fn line(&mut self, line: Line<'_>) {
        if let Some(title) = Title::parse(line.text) {
            return self.title(line, &title);
        }
        let Some(open) = &mut self.state.open else { return };
        match (&mut open.content, &mut open.dump) {
            (Some(content), _) => content.line(line.number, line.text),
            (None, Some(dump)) => _ = dump.add_line(line.text, line.is_ended),
            (None, None) if line.number == open.message.at.frame + 1 => open.dump = Dump::start(line.text),
            (None, None) => {}
        }
        // Only a release's JSON is looked at beside its dump, for whether it suspends.
        let is_dumped = open.dump.as_ref().is_some_and(|dump| Some(dump.len()) == open.stated_len)
            && !matches!(open.message.layer, Layer::Rrc(rrc) if rrc.name.ends_with("Release"));
        if is_dumped || open.content.as_ref().is_some_and(Content::is_closed) {
            self.end_record(false);
        }
    }

    fn title(&mut self, line: Line<'_>, title: &Title<'_>) {
        let is_rrc = matches!(title.layer, "RRC" | "RRC-NR" | "RRC_NR");
        if (is_rrc || title.layer == "NGAP") && title.is_content() {
            if let Some(open) = &mut self.state.open
                && matches!((&open.message.layer, is_rrc), (Layer::Rrc(_), true) | (Layer::Core { .. }, false))
            {
                open.content.insert(Content::new(!is_rrc)).line(line.number, title.text);
            }
            return;
        }
        // Another thread's record can come between an RRC message and its JSON.
        if !is_rrc && !matches!(title.layer, "S1AP" | "NGAP" | "NAS" | "NAS5G" | "NAS-5G") {
            self.state.is_ue |= matches!(title.layer, "UE" | "USIM" | "GW");
            return self.end_dump();
        }
        self.end_record(false);
        let state = &mut self.state;
        if is_rrc {
            state.rnti = title.rnti().unwrap_or(state.rnti);
        }
        let found = match title.layer {
            _ if !line.is_ended => None,
            _ if is_rrc => state.rrc(title),
            "S1AP" | "NGAP" => state.core(title),
            _ => state.nas(title),
        };
        let Some((layer, direction)) = found else { return };
        state.has_messages = true;
        let at =
            Stamp { frame: line.number, time: time::clock(title.time, false).map(|(_, time)| state.clock.time(time)) };
        let party = if state.is_ue { Party::Ue(1) } else { Party::Connection(state.rnti) };
        let mut content = title.text.ends_with('{').then(|| Content::new(title.layer == "NGAP"));
        content.iter_mut().for_each(|content| content.line(line.number, "{"));
        let message = Message { at, party, layer, direction, octets: Octets::Absent, content: None };
        state.open = Some(Open { message, stated_len: title.stated_len(), dump: None, content });
    }

    /// What follows is another record's.
    fn end_dump(&mut self) {
        let Some(mut open) = self.state.open.take() else { return };
        self.state.take_dump(&mut open, false);
        let waits_for_json = !matches!(open.message.layer, Layer::Nas(_)) && open.content.is_none();
        self.state.open = Some(open);
        if !waits_for_json {
            self.end_record(false);
        }
    }

    fn end_record(&mut self, is_last: bool) {
        let Some(mut open) = self.state.open.take() else { return };
        self.state.take_dump(&mut open, is_last);
        let mut message = Message { content: open.content.and_then(Content::finished), ..open.message };
        match &message.layer {
            Layer::Rrc(rrc) => {
                self.state.transfer_len = open.stated_len.filter(|_| rrc.name.ends_with("InformationTransfer"))
            }
            Layer::Core { .. } => {
                if let Some(ran_id) = message.content.as_ref().and_then(|content| content.ran_id) {
                    message.party = Party::Connection(ran_id.into());
                }
            }
            // Most messages are the same when they are deciphered.
            Layer::Nas(NasForm::Deciphered) if !is_ciphered(&message.octets) => return,
            Layer::Nas(_) => {}
        }
        self.selection.push(message);
    }
}

fn is_ciphered(octets: &Octets) -> bool {
    let header = |pdu| tmc_dissector::nas::Envelope::parse(pdu).map(|envelope| envelope.header);
    matches!(octets, Octets::Whole(pdu) if header(pdu).is_some_and(|header| header.is_ciphered()))
}

impl State {
    /// Such as `SRB1 - rnti=0x4a - Tx dlInformationTransfer (7 B)` or `ue=0 c-rnti=0x4601: DCCH UL rrcSetupComplete`.
    fn rrc(&mut self, title: &Title<'_>) -> Option<(Layer, Direction)> {
        let is_project = title.text.contains("CCH UL ") || title.text.contains("CCH DL ");
        if !is_project && (title.stated_len().is_none() || title.is_sent().is_none()) {
            return None;
        }
        let (name, direction) = title.words().find_map(Rrc::named)?;
        let channel = match name {
            "SystemInformationBlockType1" | "SIB1" => Channel::BcchDlSch,
            _ => {
                let bearer = title.words().find(|word| word.starts_with("SRB") || word.ends_with("CCH"))?;
                Rrc::channel(name, direction, bearer == "SRB0" || bearer.ends_with("CCCH"))
            }
        };
        // Each message has its one direction, so its name tells which end wrote the log.
        self.is_ue = title.is_sent().is_some_and(|is_sent| is_sent == (direction == Direction::Uplink));
        let rat = if is_project || title.layer != "RRC" { Rat::Nr } else { Rat::Lte };
        Some((Layer::Rrc(Rrc { rat, channel, name, cell: Cell::default() }), direction))
    }

    /// Such as `Tx S1AP SDU, InitialUEMessage`, `Rx - DownlinkNASTransport (66 B)` or `Rx NGAP PDU: {`.
    fn core(&self, title: &Title<'_>) -> Option<(Layer, Direction)> {
        let text = title.text;
        if text == "Received RRC SDU" {
            return Some((Layer::Nas(NasForm::Relayed), Direction::Uplink));
        }
        let is_old_form = text == "Received S1AP PDU" || text.starts_with("Sending ") && title.rnti().is_some();
        let is_sent =
            title.is_sent().filter(|_| is_old_form || title.words().any(|word| matches!(word, "Tx" | "Rx")))?;
        let is_name = |word: &&str| word.len() > 8 && !word.contains('=') && *word != "Received";
        // A message with no name may be any.
        let name = title.words().find(is_name).unwrap_or("nastransport");
        Some((Layer::core(title.layer, name), if is_sent { Direction::Uplink } else { Direction::Downlink }))
    }

    /// A UE's `DL SRB1 PDU` and `DL SRB1 Decrypted PDU`, their 5G forms, and `Sending ...`, which seldom has a dump.
    fn nas(&mut self, title: &Title<'_>) -> Option<(Layer, Direction)> {
        let words: Vec<_> = title.words().take(4).collect();
        let (form, direction) = match words[..] {
            ["DL", _, "PDU"] | ["DL", "PDU", "(length", _] => (NasForm::AsSent, Direction::Downlink),
            ["DL", _, "Decrypted", "PDU"] | ["Decrypted", "DL", "PDU", _] => (NasForm::Deciphered, Direction::Downlink),
            ["Sending", ..] if self.is_ue => (NasForm::AsSent, Direction::Uplink),
            _ => return None,
        };
        self.is_ue = true;
        Some((Layer::Nas(form), direction))
    }

    /// A dump is cut at a set length, with no mark.
    fn take_dump(&mut self, open: &mut Open, is_last: bool) {
        let Some(dump) = open.dump.take() else { return };
        let Ok(pdu) = dump.finish() else { return open.message.octets = Octets::Cut };
        let len = pdu.len();
        let own_len = if let Layer::Core { .. } = open.message.layer { core_pdu_len(&pdu) } else { None };
        let is_whole = match open.stated_len.or(own_len) {
            Some(stated) => {
                if len < stated && !is_last {
                    self.dump_limit = Some(len);
                }
                len == stated
            }
            None => !is_last && !self.may_be_cut(len, open.message.direction),
        };
        if let Layer::Nas(_) = open.message.layer {
            self.longest_nas = self.longest_nas.max(len);
        }
        open.message.octets = if is_whole { Octets::Whole(pdu) } else { Octets::Cut };
    }

    /// For a dump whose record does not state its length.
    fn may_be_cut(&self, len: usize, direction: Direction) -> bool {
        /// The most octets that an information transfer puts around its NAS.
        const AROUND: usize = 4;
        let is_received = self.is_ue == (direction == Direction::Downlink);
        let is_round = len >= 32 && (len.is_multiple_of(32) || len.is_multiple_of(50));
        match self.transfer_len.filter(|_| is_received) {
            Some(carrier) if carrier.saturating_sub(len) != AROUND => carrier > len + AROUND,
            _ => self.dump_limit == Some(len) || is_round && len >= self.longest_nas,
        }
    }
}
