//! Each UE's messages, states and findings, as the JSON from which the scripts draw.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use serde_json::{Value, json};
use tmc_dissector::{Stamp, System, UeId, tmc};

use crate::report::capture::CaptureReport;
use crate::report::runs::{RunReport, Runs};
use crate::report::transcript::{Entry, Pdu, Timeline, Transcript};
use crate::report::units::counted;
use crate::report::wording;
use crate::text::printable;
use crate::{Finding, Known, UeState};

/// The most octets that are shown of one message.
const MAX_OCTETS: usize = 2048;

pub fn write(report: &CaptureReport, runs: &Runs<'_>, out: &mut dyn Write) -> io::Result<()> {
    let transcript = &report.transcript;
    if transcript.ues.is_empty() {
        return Ok(());
    }
    writeln!(out, r#"<section class="exchange"><h2>Exchange</h2>"#)?;
    left_out(transcript, out)?;
    writeln!(out, r#"<p class="needs-script">The ladder diagrams need scripts. Save this file and open it.</p>"#)?;

    let mut findings: BTreeMap<UeId, Vec<Value>> = BTreeMap::new();
    for found in &report.summary.findings {
        if let (Some(ue), Some(_)) = (found.ue, found.frame) {
            findings.entry(ue).or_default().push(finding(found));
        }
    }
    let mut decodes = Decodes::default();
    write!(out, r#"<script type="application/json">{{"ues":"#)?;
    array(&transcript.ues, out, |(ue, timeline), out| {
        write!(out, r#"{{"ue":{ue},"imsi":{},"findings":"#, json!(timeline.imsi.map(|imsi| imsi.to_string())))?;
        array(findings.remove(ue).unwrap_or_default(), out, embed)?;
        write!(out, r#","entries":"#)?;
        entries(timeline, &mut decodes, out)?;
        write!(out, "}}")
    })?;
    write!(out, r#","runs":"#)?;
    array(&runs.listed, out, |listed, out| embed(run(listed), out))?;
    write!(out, r#","decodes":"#)?;
    array(decodes.messages, out, |message, out| embed(decode(message), out))?;
    writeln!(out, "}}</script></section>")
}

fn run(report: &RunReport<'_>) -> Value {
    let frames = &report.frames;
    json!({
        "number": report.run.number,
        "ue": report.run.ue.0,
        "verdict": report.verdict.name(),
        "from": frames.start,
        "until": (frames.end < u64::MAX).then_some(frames.end),
    })
}

fn left_out(transcript: &Transcript, out: &mut dyn Write) -> io::Result<()> {
    if transcript.omitted_runs > 0 {
        let runs = counted(transcript.omitted_runs, "run");
        writeln!(out, r#"<p class="left-out">Not drawn: {runs} with no fault. <code>--run</code> draws any one.</p>"#)?;
    }
    if let Some(frame) = transcript.first_omitted {
        writeln!(
            out,
            "<p class=\"left-out\">Not drawn: {}, from frame {frame} on. The verdict covers them. \
             <code>tmcscan list --nas</code> lists NAS, and <code>--run</code> narrows a report to one run.</p>",
            counted(transcript.omitted, "message")
        )?;
    }
    if transcript.omitted_packets > 0 {
        let packets = counted(transcript.omitted_packets, "looped packet");
        writeln!(out, r#"<p class="left-out">Not drawn: the last {packets}. The table of loops counts them.</p>"#)?;
    }
    Ok(())
}

/// Writes an array item by item, which keeps a long one out of memory.
fn array<T>(
    items: impl IntoIterator<Item = T>,
    out: &mut dyn Write,
    mut write: impl FnMut(T, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write!(out, "[")?;
    for (index, item) in items.into_iter().enumerate() {
        writeln!(out, "{}", if index > 0 { "," } else { "" })?;
        write(item, out)?;
    }
    write!(out, "]")
}

/// Writes an object without its nulls, and with nothing in it that could end a script element.
fn embed(mut value: Value, out: &mut dyn Write) -> io::Result<()> {
    if let Some(object) = value.as_object_mut() {
        object.retain(|_, value| !value.is_null());
    }
    out.write_all(value.to_string().replace('<', "\\u003c").as_bytes())
}

/// The distinct TMC messages. A long capture repeats a few, and each is decoded once.
#[derive(Default)]
struct Decodes<'a> {
    numbers: HashMap<(&'a [u8], Option<System>), usize>,
    messages: Vec<tmc::Message<'a>>,
}

impl<'a> Decodes<'a> {
    fn number(&mut self, pdu: &'a Pdu) -> Option<usize> {
        let message = pdu.tmc()?;
        Some(*self.numbers.entry((message.octets(), pdu.system)).or_insert_with(|| {
            self.messages.push(message);
            self.messages.len() - 1
        }))
    }
}

fn entries<'a>(timeline: &'a Timeline, decodes: &mut Decodes<'a>, out: &mut dyn Write) -> io::Result<()> {
    let mut ordered: Vec<_> = timeline.entries.iter().collect();
    ordered.sort_by_key(|(at, _)| at.frame);
    array(ordered, out, |(at, entry), out| {
        let mut value = match entry {
            Entry::Tmc { pdu, request } => {
                let mut value = carried("tmc", pdu);
                value["decode"] = decodes.number(pdu).into();
                value["request"] = request.map(|request| request.frame).into();
                value["delay"] = request.and_then(|request| milliseconds(request, *at)).into();
                value
            }
            Entry::Nas { pdu, name, inner, fields } => {
                let mut value = carried("nas", pdu);
                value["name"] = json!(name);
                value["inner"] = json!(inner);
                value["values"] = (!fields.is_empty()).then(|| json!(fields)).into();
                value
            }
            Entry::Rrc { direction, name } => json!({"kind": "rrc", "direction": direction.name(), "name": name}),
            Entry::State(state) => json!({"kind": "state", "bands": bands(state)}),
            Entry::Looped { sent } => json!({"kind": "data", "request": sent.frame, "delay": milliseconds(*sent, *at)}),
            Entry::Packet(outcome) => json!({"kind": "data", "outcome": outcome.name(), "reason": outcome.reason()}),
            Entry::Command(line) => json!({"kind": "command", "name": printable(line)}),
        };
        value["frame"] = at.frame.into();
        // Microseconds are the finest unit that a script's numbers hold exactly.
        value["time"] = at.time.map(|time| time.0.div_euclid(1000)).into();
        embed(value, out)
    })
}

fn milliseconds(from: Stamp, to: Stamp) -> Option<f64> {
    to.since(from).map(|delay| delay.as_micros() as f64 / 1e3)
}

fn carried(kind: &str, pdu: &Pdu) -> Value {
    let octets = |octets: &[u8]| hex::encode(&octets[..octets.len().min(MAX_OCTETS)]);
    json!({
        "kind": kind,
        "direction": pdu.direction.map(|direction| direction.name()),
        "carrier": pdu.carrier.name(),
        "header": pdu.header.name(),
        "integrity": pdu.integrity.name(),
        "inferred": pdu.inferred.then_some(true),
        "pdu": octets(&pdu.pdu),
        "length": (pdu.pdu.len() > MAX_OCTETS).then_some(pdu.pdu.len()),
        "plaintext": pdu.plaintext.as_deref().map(octets),
    })
}

/// Connection, test mode, loop and beamlock: `on`, `off` or `unknown`, or a closed loop's mode.
fn bands(state: &UeState) -> [String; 4] {
    let band = |known, mode: Option<tmc::LoopMode>| match (known, mode) {
        (Known::Yes, Some(mode)) => mode.to_string(),
        (Known::Yes, None) => "on".to_owned(),
        (Known::No, _) => "off".to_owned(),
        (Known::Unknown, _) => "unknown".to_owned(),
    };
    let UeState { connected, test_mode, loop_closed, loop_mode, beamlock, .. } = *state;
    [band(connected, None), band(test_mode, None), band(loop_closed, loop_mode), band(beamlock, None)]
}

fn decode(message: tmc::Message<'_>) -> Value {
    let (mut fields, mut levels) = (Vec::new(), Vec::new());
    let mut add = |field: tmc::Field<'_>| {
        let is_octets = matches!(field.def.coding, tmc::Coding::Octets);
        let shown = if is_octets { counted(field.octets.len() as u64, "octet") } else { field.to_string() };
        fields.push(json!({
            "label": field.def.label,
            "value": shown,
            "bits": if is_octets { String::new() } else { field.bit_pattern() },
            "start": field.bit_offset / 8,
            "length": field.octets.len(),
            "entry": field.entry,
        }));
        if let (tmc::Coding::Rsrp, tmc::Value::Integer(dbm)) = (field.def.coding, field.value()) {
            // Step 127 and those above it stand for no level.
            levels.push((field.raw < 127).then_some(dbm));
        }
    };
    message.header().for_each(&mut add);
    message.visit_fields(&mut add);
    json!({
        "name": message.message_type().map_or_else(|| message.to_string(), |message_type| message_type.to_string()),
        "line": message.to_string(),
        "clause": message.message_type().map(tmc::MessageType::clause),
        "fields": fields,
        "levels": levels,
    })
}

fn finding(finding: &Finding) -> Value {
    json!({
        "frame": finding.frame,
        "rule": finding.rule.name(),
        "severity": finding.severity.name(),
        "message": printable(&finding.message),
        "clause": finding.clause,
        "blame": wording::blame(finding),
        "fix": finding.fix,
        "related": finding.related,
    })
}
