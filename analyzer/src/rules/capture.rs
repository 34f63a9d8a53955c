//! The rules on the capture itself.

use tmc_dissector::{Damage, Direction, Unreadable};

use crate::{Counts, Finding, Rule, Settings};

family! {
    capture_rules

    NoTmcMessages = 36 "no-tmc-messages" Inconclusive Capture "TS 38.509 6.1"
    "The capture holds no TMC message."
    "Everything was readable, but there is nothing to judge."
    "Capture the interface that carries NAS while the test runs."

    UnreadableNas = 37 "unreadable-nas" Inconclusive Capture "TS 38.509 6.1"
    "NAS, or the layer under it, stayed ciphered or undecodable."
    "Any unread message could be TMC, so the UE's state becomes unknown and the capture cannot pass. There is one finding for each run and cause."
    "Give the UE's keys with --keys."

    CaptureDamaged = 39 "capture-damaged" Inconclusive Capture "TS 38.509 6.1"
    "The file, or a signalling frame, is cut short or corrupt."
    "The lost part could hold TMC, so the capture cannot pass. All that could be read is still reported. Reaching one of the stated limits counts as damage too."
    "Record again with no snap length or limit on dumps, and stop the recording before copying the file. In a log that was typed, mend the line or comment it out."

    LogRemark = 57 "log-remark" Note Capture "TS 38.509 6.1"
    "Something about how a log was read."
    "For example the order of day and month where the file does not settle it, or a log level that hides RRC."
    "Change the logger's settings as the finding says."
}

const LOOK: &str = "Look at the frame in Wireshark, and check the tool that wrote it.";
pub(crate) const CAPTURE_AGAIN: &str = "Capture again where no frame is dropped.";
pub(crate) const SPLIT: &str = "Split the capture, and check each part.";

pub(crate) fn unreadable(cause: Unreadable) -> Finding {
    let (message, fix) = match cause {
        Unreadable::Nas(locked) => (format!("NAS stays ciphered: {locked}"), locked.remedy()),
        Unreadable::MalformedNas => ("a NAS PDU is neither EPS nor 5GS NAS".into(), LOOK),
        Unreadable::CipheredRrc => (
            "RRC stays ciphered by PDCP, and the NAS in it with it".into(),
            "Give the UE's keys with --keys and capture from its authentication on, or give k_rrc_enc. After a resumption or re-establishment, add the cell's arfcn as a [[cell]].",
        ),
        Unreadable::MissingRrc => ("the sequence numbers show that an RRC message is missing".into(), CAPTURE_AGAIN),
        _ => ("an RRC message does not decode".into(), LOOK),
    };
    Finding::new(Rule::UnreadableNas, message).fix(fix)
}

pub(crate) fn nas_missing(direction: Direction) -> Finding {
    let way = if direction == Direction::Uplink { "an uplink" } else { "a downlink" };
    Finding::new(Rule::CaptureDamaged, format!("the sequence numbers show that {way} NAS message is missing"))
}

/// What the frames are counted as, and the finding.
pub(crate) fn damaged(damage: Damage) -> (&'static str, Finding) {
    let (reason, fix) = match damage {
        Damage::UnknownLinkType(_) => (
            "frames of an unknown link type",
            "Say what the frames hold with --link-type, or export the PDUs from Wireshark.",
        ),
        Damage::Snapped(_) => ("snapped frames", "Capture again with no snap length (-s 0)."),
        Damage::Missing(_) => ("holes in the traffic", CAPTURE_AGAIN),
        Damage::Unsupported(_) => ("unsupported frames", "Capture the NAS on another interface."),
        Damage::Limit(_) => ("limits reached", SPLIT),
        _ => ("corrupt frames", LOOK),
    };
    (reason, Finding::new(Rule::CaptureDamaged, damage.to_string()).fix(fix))
}

pub(crate) fn no_tmc(counts: &Counts, settings: &Settings) -> Finding {
    let message = match (counts.frames, counts.nas, settings.ue) {
        (0, ..) => "the capture has no frames",
        (_, 0, Some(_)) => "the capture has no NAS message of the chosen UE",
        (_, 0, None) => "no frame carries NAS",
        _ => "no NAS message that was read is test mode control",
    };
    Finding::new(Rule::NoTmcMessages, message)
}
