//! `tmcscan decode`.

use std::io::{self, Read, Write};
use std::process::ExitCode;

use serde_json::json;
use tmc_analyzer::dissector::nas::{Envelope, SecurityHeader};
use tmc_analyzer::dissector::tmc::{Message, MessageType};
use tmc_analyzer::dissector::{Direction, System};
use tmc_analyzer::{Edition, Finding, Severity, check_message, hex_text, text};

use crate::fields_json::fields_json;
use crate::report::json::finding as finding_json;
use crate::style::{self, FAINT, STRONG, paint};
use crate::{Failure, options};

/// The most text that is read from standard input: far more than the longest NAS PDU takes.
const MAX_INPUT: u64 = 1 << 20;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 sound or only suspect, 1 it breaks a rule, 2 it is no readable TMC message.")]
pub struct Args {
    /// The message, bare or in its NAS envelope. Spaces, colons, 0x, '...'H and hex dumps are allowed. - reads standard input
    #[arg(required = true)]
    hex: Vec<String>,
    /// The edition of TS 38.509 to judge by
    #[arg(long, default_value = "latest", value_parser = options::edition_parser())]
    edition: Edition,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

pub fn run(args: &Args, out: &mut dyn Write) -> Result<ExitCode, Failure> {
    let text = if args.hex == ["-"] { standard_input()? } else { args.hex.join(" ") };
    let pdu = hex_text::parse_message(&text).map_err(|error| Failure::new(format!("cannot read the hex: {error}")))?;
    let (envelope, message) = unwrap(&pdu).map_err(Failure::new)?;
    let findings = check_message(&message, envelope.system, args.edition);
    match args.format {
        Format::Text => write_text(&envelope, &message, &findings, out)?,
        Format::Json => write_json(&envelope, &message, &findings, out)?,
    }
    Ok(ExitCode::from(u8::from(findings.iter().any(|finding| finding.severity == Severity::Error))))
}

fn standard_input() -> Result<String, Failure> {
    let mut octets = Vec::new();
    match io::stdin().take(MAX_INPUT + 1).read_to_end(&mut octets) {
        Ok(len) if len as u64 <= MAX_INPUT => Ok(text::decode(&octets)),
        Ok(_) => Err(Failure::new("standard input holds more than 1 MiB; give one message")),
        Err(error) => Err(Failure::new(format!("cannot read standard input: {error}"))),
    }
}

fn unwrap(pdu: &[u8]) -> Result<(Envelope<'_>, Message<'_>), String> {
    const START: &str = "a TMC message starts with 0f, and its envelope with 27 (EPS) or 7e 02 (5GS)";
    let envelope = Envelope::parse(pdu).ok_or(format!("this is no TMC message and no whole NAS PDU; {START}"))?;
    // Header types 1 and 3 leave the body in the clear (TS 24.301 9.3.1).
    let ciphered = !matches!(envelope.header.0, 0 | 1 | 3);
    // One ciphertext in 16 has our discriminator, so under a ciphered header more has to fit.
    let is_plausible = |message: &Message<'_>| {
        message.is_exact()
            || message.skip_indicator() == 0 && message.message_type().and_then(MessageType::owner).is_some()
    };
    match Message::decode(envelope.body).filter(|message| !ciphered || is_plausible(message)) {
        Some(message) => Ok((envelope, message.within(envelope.system))),
        None if ciphered && envelope.body.len() < pdu.len() => Err(format!(
            "the body of this NAS PDU is ciphered, or is no TMC. `tmcscan list` deciphers it from the capture; \
             if it is plain, give it alone, from octet {}",
            pdu.len() - envelope.body.len() + 1
        )),
        None => Err(format!("this is a NAS message, but no TMC; {START}")),
    }
}

/// The core network, where there is a security envelope.
fn system_name(envelope: &Envelope<'_>) -> Option<&'static str> {
    let system = envelope.system.filter(|_| envelope.header != SecurityHeader::PLAIN)?;
    Some(if system == System::Eps { "EPS" } else { "5GS" })
}

fn write_text(
    envelope: &Envelope<'_>,
    message: &Message<'_>,
    findings: &[Finding],
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "{}", paint(STRONG, message))?;
    if let Some(message_type) = message.message_type() {
        let way = match message_type.direction() {
            Some(Direction::Downlink) => "SS to UE, ",
            Some(Direction::Uplink) => "UE to SS, ",
            None => "",
        };
        writeln!(out, "{way}{}", message_type.clause())?;
    }
    if let Some(system) = system_name(envelope) {
        let Envelope { header, mac, sequence, .. } = *envelope;
        let protection = format_args!("MAC {mac:08x} (unchecked), sequence number {sequence}");
        writeln!(out, "{system} envelope: {}, {protection}", header.name())?;
    }

    writeln!(out, "\n{}", paint(FAINT, "octet  hex       field"))?;
    let mut fields: Vec<_> = message.header().collect();
    message.visit_fields(|field| fields.push(field));
    let mut last_entry = None;
    for field in fields {
        if let Some(entry) = field.entry.filter(|&entry| last_entry.replace(entry) != Some(entry)) {
            writeln!(out, "{:17}Entry {}", "", entry + 1)?;
        }
        let octets =
            if field.octets.len() <= 4 { hex::encode(field.octets) } else { hex::encode(&field.octets[..3]) + ".." };
        let place = format!("{:>5}  {octets:<8}", field.bit_offset / 8 + 1);
        writeln!(out, "{}  {}{}", paint(FAINT, place), if field.entry.is_some() { "  " } else { "" }, field.line())?;
    }

    for finding in findings {
        let label = format!("{}[{}]", finding.severity.name(), finding.rule);
        writeln!(out, "\n{}: {}", paint(style::severity(finding.severity), label), paint(STRONG, &finding.message))?;
        writeln!(out, "   = clause: {}\n   = fix: {}", finding.clause, finding.fix)?;
    }
    Ok(())
}

fn write_json(
    envelope: &Envelope<'_>,
    message: &Message<'_>,
    findings: &[Finding],
    out: &mut dyn Write,
) -> io::Result<()> {
    let message_type = message.message_type();
    let report = json!({
        "format": 1,
        "envelope": system_name(envelope).map(|system| json!({
            "system": system,
            "security_header": envelope.header.0,
            "mac": format!("{:08x}", envelope.mac),
            "sequence": envelope.sequence,
        })),
        "type": message_type.map(|message_type| message_type.0),
        "name": message_type.and_then(MessageType::name),
        "direction": message_type.and_then(MessageType::direction).map(Direction::name),
        "fields": fields_json(message),
        "plaintext": hex::encode(message.octets()),
        "findings": findings.iter().map(finding_json).collect::<Vec<_>>(),
    });
    writeln!(out, "{report:#}")
}
