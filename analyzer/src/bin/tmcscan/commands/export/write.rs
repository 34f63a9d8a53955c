//! Writes an export, with each finding on the frame that came from its own.

use std::io::{self, Write};

use pcap_parser::OptionCode;
use tmc_analyzer::capture::ByteOrder;
use tmc_analyzer::dissector::{Direction, UeId};
use tmc_analyzer::report::CaptureReport;
use tmc_analyzer::{Finding, Rule};

use super::collect::Collected;
use super::pdu::{GAP, Pdu};
use super::spool::{Content, Record};
use crate::commands::pcapng::Writer;
use crate::commands::pcapng::comment::{self, as_options};
use crate::commands::pcapng::exported_pdu::{INTERFACE, Tag, add_tag};

/// The SS's address, 240.0.0.0, to which a UE adds its number. No network has these (RFC 1112 4).
const SS: u32 = 0xf000_0000;
/// Wireshark refuses a whole file for one longer frame.
const MAX_FRAME: usize = 262_144;
/// The most findings on one frame.
const MAX_FINDINGS: usize = 64;

#[derive(Default)]
pub struct Written {
    pub rrc: u64,
    pub nas: u64,
    pub packets: u64,
}

/// A finding, and the best record so far among those from its frame.
struct Placed<'a> {
    frame: u64,
    finding: &'a Finding,
    /// Whether the record is of the finding's UE, what it holds, and its index.
    record: Option<(bool, Content, u64)>,
}

pub fn write(collected: &mut Collected, report: &CaptureReport, out: &mut dyn Write) -> io::Result<Written> {
    let (mut placed, unplaced): (Vec<_>, Vec<_>) =
        place(collected, &report.summary.findings)?.into_iter().partition(|placed| placed.record.is_some());
    placed.sort_by_key(|placed| placed.record.map(|(.., index)| index));
    let mut placed = placed.into_iter().peekable();
    let mut unplaced = unplaced.into_iter().peekable();

    let mut writer = Writer::new(out);
    let mut overall = comment::overall(report);
    overall.push("The comments count frames as the source of this export does.".to_owned());
    writer.section(ByteOrder::Little, as_options(&[comment::marked(&overall)]))?;
    writer.interface(INTERFACE, [(OptionCode::IfTsresol.0, &[INTERFACE.resolution][..])].into_iter())?;

    let unanswered = std::mem::take(&mut collected.unanswered);
    let (mut written, mut last_time) = (Written::default(), None);
    for record in collected.records()? {
        let (ue, record) = record?;
        while let Some(alone) = unplaced.next_if(|alone| alone.frame < record.frame) {
            lone_finding(&mut writer, &alone, last_time.unwrap_or(record.nanoseconds))?;
        }
        let mut findings = Vec::new();
        while let Some(own) = placed.next_if(|own| own.record.is_some_and(|(.., index)| index == record.index)) {
            findings.push(own.finding);
        }
        match record.content {
            Content::Rrc => written.rrc += 1,
            Content::Nas | Content::Tmc => written.nas += 1,
            Content::Packet => written.packets += 1,
            Content::Other => {}
        }
        last_time = Some(record.nanoseconds);
        let is_unanswered = record.content == Content::Tmc && unanswered.contains(&record.frame);
        let excuse = (is_unanswered && excuse_silence(&findings)).then(|| {
            let comment = comment::marked(&["the source does not hold the UE to an answer to this request".to_owned()]);
            Record { content: Content::Other, pdu: Pdu::empty(GAP, Some(Direction::Uplink)), comment, ..record }
        });
        frame(&mut writer, ue, record, &findings)?;
        excuse.into_iter().try_for_each(|gap| frame(&mut writer, ue, gap, &[]))?;
    }
    unplaced.try_for_each(|alone| lone_finding(&mut writer, &alone, last_time.unwrap_or(0)))?;
    Ok(written)
}

/// Whether the findings on a request tell why it got no answer. What they rest on, such as the cell's band, may not be
/// in the export, which would then blame the UE.
fn excuse_silence(findings: &[&Finding]) -> bool {
    let mut rules = findings.iter().map(|finding| finding.rule).filter(|&rule| rule != Rule::LeftInTestMode).peekable();
    rules.peek().is_some() && rules.all(|rule| !matches!(rule, Rule::MissingResponse | Rule::CaptureEndsEarly))
}

/// `findings` are in frame order.
fn place<'a>(collected: &mut Collected, findings: &'a [Finding]) -> io::Result<Vec<Placed<'a>>> {
    let on_a_frame = |finding: &'a Finding| Some(Placed { frame: finding.frame?, finding, record: None });
    let mut all: Vec<_> = findings.iter().filter_map(on_a_frame).collect();
    if all.is_empty() {
        return Ok(all);
    }
    for record in collected.records()? {
        let (ue, Record { index, content, frame, .. }) = record?;
        let first = all.partition_point(|placed| placed.frame < frame);
        for placed in all[first..].iter_mut().take_while(|placed| placed.frame == frame) {
            let is_own = placed.finding.ue.unwrap_or(UeId(0)) == ue;
            if placed.record.is_none_or(|(was_own, held, _)| (was_own, held) < (is_own, content)) {
                placed.record = Some((is_own, content, index));
            }
        }
    }
    Ok(all)
}

/// A finding whose frame gave the export nothing, such as a user packet's, gets an empty one.
fn lone_finding(writer: &mut Writer<'_>, alone: &Placed<'_>, nanoseconds: u64) -> io::Result<()> {
    let (pdu, comment) = (Pdu::empty("FINDING", None), String::new());
    let record = Record { index: 0, content: Content::Other, owner: 0, frame: alone.frame, nanoseconds, pdu, comment };
    frame(writer, alone.finding.ue.unwrap_or(UeId(0)), record, &[alone.finding])
}

fn frame(writer: &mut Writer<'_>, ue: UeId, record: Record, findings: &[&Finding]) -> io::Result<()> {
    let ends = if record.pdu.direction == Some(Direction::Uplink) { [SS | ue.0, SS] } else { [SS, SS | ue.0] };
    let mut data = Vec::with_capacity(24 + record.pdu.octets.len());
    add_tag(&mut data, Tag::SourceIpv4, &ends[0].to_be_bytes());
    add_tag(&mut data, Tag::DestinationIpv4, &ends[1].to_be_bytes());
    if let Ok(frame) = u32::try_from(record.frame) {
        add_tag(&mut data, Tag::OriginalFrame, &frame.to_be_bytes());
    }
    data.extend(record.pdu.octets);

    let mut comments = vec![format!("original frame {}", record.frame)];
    comments.extend(Some(record.comment).filter(|comment| !comment.is_empty()));
    comments.extend(findings.iter().take(MAX_FINDINGS).copied().map(comment::finding));
    if let Some(more @ 1..) = findings.len().checked_sub(MAX_FINDINGS) {
        comments.push(comment::marked(&[format!("and {more} more; `tmcscan check` has them")]));
    }
    writer.packet(0, record.nanoseconds, &data[..data.len().min(MAX_FRAME)], data.len(), as_options(&comments))
}
