//! The rules on looped data.

use tmc_dissector::Bearer;
use tmc_dissector::tmc::LoopMode;

use crate::model::{Difference, Doubt, Excuse, Fault, FaultKind, Route};
use crate::{Finding, Rule};

family! {
    loop_data_rules

    LoopbackMismatch = 22 "loopback-mismatch" Error Ue "TS 36.509 5.4.3"
    "An uplink SDU is not what the loop makes of the downlink one."
    "Mode A returns each SDU on its own bearer: as it was, cut to size or repeated to size. Mode B returns each IP packet unchanged, on the bearer that the uplink filters choose. The downlink SDU counts as used up. In mode C the counter cannot exceed the MTCH packets in the capture."
    "Compare the two SDUs at the octet that the finding names."

    LoopbackMissing = 23 "loopback-missing" Error Ue "TS 36.509 5.4.3"
    "A downlink SDU never came back."
    "The UE's receiver had to deliver the SDU, it was due back within the timeout, after any mode B delay, and the capture shows no excuse and no hole. The finding stands on that SDU."
    "Check the UE's loopback buffer, and that it was granted uplink resources."

    LoopbackUnexpected = 24 "loopback-unexpected" Error Ue "TS 36.509 5.4.2.1"
    "The UE sends uplink data that the loop did not ask for."
    "With a mode A or B loop closed, the UE sends no user data but what the loop returns. It returns nothing on a bearer with SDU size 0, nothing that its receiver or its filters have to discard, and nothing of an earlier loop."
    "Stop the UE's own IP traffic while the loop is closed."

    LoopbackEarly = 25 "loopback-early" Error Ue "TS 36.509 5.4.4.2"
    "Data came back before T_delay_modeB ran out, or before the UE's receiver could deliver it."
    "The first downlink packet starts the timer, and the UE buffers until it expires."
    "Buffer the packets for the IP PDU delay of CLOSE UE TEST LOOP."

    LoopbackOrder = 26 "loopback-order" Error Ue "TS 36.509 5.4.4.3"
    "Mode A data, or buffered mode B data, came back out of order on one bearer."
    "Mode A returns each SDU as PDCP delivers it. When the timer expires, the UE returns its buffer first in, first out."
    "Return the buffered packets in the order of their arrival."

    LoopbackAfterEnd = 43 "loopback-after-end" Error Ue "TS 36.509 5.4.5.3"
    "Data still comes back after the loop has ended."
    "OPEN UE TEST LOOP and DEACTIVATE TEST MODE end every loop, and a mode A loop ends with its bearer (5.4.2.1). The rule fires on an SDU that was sent after that, and is raised once for each loop."
    "Stop returning data when the loop is opened, test mode is deactivated or the bearer is released."

    DataIntegrityFailure = 44 "data-integrity-failure" Error Ue "TS 38.323 5.9"
    "A looped uplink PDU has a wrong MAC-I."
    "The bearer has integrity protection, and the key has verified other PDUs. The SS has to discard such a PDU, so its SDU has not come back."
    "Check the UE's KUPint, its COUNT and bearer inputs, and that the MAC-I covers the PDCP header."

    LoopbackDelayedAgain = 47 "loopback-delayed-again" Warning Ue "TS 36.509 5.4.4.3"
    "Mode B data is buffered again after T_delay_modeB has run out."
    "The timer runs once for each CLOSE UE TEST LOOP. The rule fires where a later packet takes the whole delay, and at most 1 s more, with nothing queued before it."
    "Set BUFFER_IP_PDUs to FALSE when the timer expires, and return later packets at once."

    LoopbackUnjudged = 51 "loopback-unjudged" Inconclusive Capture "TS 36.509 5.4.2.1"
    "The capture cannot tell whether looped data came back."
    "There is one finding for each loop and reason, on the first such packet. A loop that returns nothing of what it was sent never passes."
    "Capture the user plane whole, with its keys, until the data is back. --allow loopback-unjudged judges the signalling alone."

    NonIpSdu = 53 "non-ip-sdu" Note Ss "TS 36.509 5.4.4.2"
    "Loop B is sent an SDU that is no IP packet of the PDN type."
    "Such an SDU need not come back, unless the UE has returned another like it. It is raised once for each loop, and not in Ethernet, unstructured or non-IP sessions."
    "Send packets with a valid header of the IP version that the UE was given."
}

fn name(bearer: Bearer) -> String {
    match bearer {
        Bearer::Drb(id) => format!("DRB {id}"),
        Bearer::Tunnel(id) => format!("the tunnel of bearer or session {id}"),
    }
}

pub(crate) fn rule(kind: FaultKind) -> Rule {
    match kind {
        FaultKind::NeverReturned | FaultKind::Late(_) => Rule::LoopbackMissing,
        FaultKind::Changed(_) | FaultKind::IcmpReply | FaultKind::WrongBearer(_) | FaultKind::WrongRoute(..) => {
            Rule::LoopbackMismatch
        }
        FaultKind::WrongMacI => Rule::DataIntegrityFailure,
        FaultKind::Early { .. } | FaultKind::BeforeDelivery => Rule::LoopbackEarly,
        FaultKind::Overtaken(_) => Rule::LoopbackOrder,
        FaultKind::NotDropped(_) | FaultKind::Stale(_) | FaultKind::Unexpected(_) => Rule::LoopbackUnexpected,
        FaultKind::AfterEnd(_) => Rule::LoopbackAfterEnd,
    }
}

/// `None` for a further packet of a fault that is raised once for each loop.
pub(crate) fn finding(fault: &Fault) -> Option<Finding> {
    let Fault { kind, at, len, closed, mode, .. } = *fault;
    let is_once = matches!(
        kind,
        FaultKind::Early { .. } | FaultKind::Overtaken(_) | FaultKind::AfterEnd(_) | FaultKind::WrongMacI
    );
    if is_once && !fault.is_first {
        return None;
    }
    let bearer = name(fault.bearer);
    let says = |text: String| Finding::new(rule(kind), text);
    let uplink = |text: String| says(format!("an uplink packet on {bearer} {text}"));
    let finding = match kind {
        FaultKind::NeverReturned if len == 0 => {
            says(format!("a downlink packet on {bearer} never came back; expected it in the uplink"))
        }
        FaultKind::NeverReturned => {
            says(format!("a downlink packet on {bearer} never came back; expected {len} octets in the uplink"))
        }
        FaultKind::Late(after) => {
            let finding = says(format!(
                "a downlink packet comes back on {bearer} after {after:.3?}; expected it within the timeout"
            ));
            finding
                .fix("Check that the UE was granted uplink resources, or raise --timeout for a slow UE.")
                .on(fault.sent.unwrap_or(at).frame)
        }
        FaultKind::Changed(Difference::Length { got, due }) => uplink(format!("has {got} octets; expected {due}")),
        FaultKind::Changed(Difference::Octet { at, got, due }) => {
            uplink(format!("has {got:#04x} in octet {at}; expected {due:#04x}"))
        }
        FaultKind::Changed(Difference::After { octet, len }) => {
            uplink(format!("differs from the downlink one after octet {octet} of {len}"))
        }
        FaultKind::IcmpReply => uplink("is an ICMP message; expected the downlink packet back".into())
            .fix("Have the loop take the packet before the UE's IP stack does."),
        FaultKind::WrongBearer(own) => uplink(format!("returns one of {}; expected it on that bearer", name(own)))
            .fix("Return each mode A SDU on the bearer that it came on, whatever the filters say."),
        FaultKind::WrongRoute(route, qfi) => {
            let qfi = qfi.filter(|_| route.flows != 0).map_or(String::new(), |qfi| format!(" with QFI {qfi}"));
            says(format!("a packet comes back on {bearer}{qfi}; expected it on {}", path(route, fault.bearer)))
                .fix("Route looped packets by the uplink TFTs, or by the QoS rules and the flow-to-DRB map.")
        }
        FaultKind::WrongMacI => uplink("has a wrong MAC-I under a key that is proved right".into()),
        FaultKind::Early { waited, first_frame, delay } => {
            says(format!("data comes back {waited:.3?} after the first packet; expected a delay of {delay:?}"))
                .related([first_frame])
        }
        FaultKind::BeforeDelivery => {
            uplink("returns an SDU before the UE was validly sent it; expected it only after that".into())
                .clause("TS 36.509 5.4.3")
                .fix("Discard the PDUs that MAC, RLC and PDCP rule out, and loop only what PDCP delivers.")
        }
        FaultKind::Overtaken(frame) if mode == LoopMode::A => {
            says(format!("an SDU comes back on {bearer} after a later one; expected it first"))
                .clause("TS 36.509 5.4.3")
                .fix("Return each bearer's SDUs in the order in which PDCP has to deliver them.")
                .related([frame])
        }
        FaultKind::Overtaken(frame) => {
            says(format!("a buffered packet comes back on {bearer} after a later one; expected it first"))
                .related([frame])
        }
        FaultKind::NotDropped(excuse) => uplink(format!(
            "returns an SDU that the UE had to drop, as {}; expected none",
            excuse.text()
        ))
        .fix(match excuse {
            Excuse::SizeZero => "Return nothing on a bearer whose uplink SDU size is 0.",
            Excuse::NoEntity => "Loop only the bearers that were established when the loop was closed.",
            Excuse::DiscardTimer => "Discard an SDU whose discard timer runs out before its first segment is sent.",
            Excuse::NoFilter => "Discard an uplink packet that no filter takes, where every bearer has uplink filters.",
            _ => "Discard the PDUs that MAC, RLC and PDCP rule out, and loop only what PDCP delivers.",
        }),
        FaultKind::Stale(earlier) => {
            uplink("returns an SDU of an earlier loop; expected that to be dropped with its loop".into())
                .fix("Empty the loopback buffer when the loop is opened.")
                .related([earlier])
        }
        FaultKind::AfterEnd(ended) => {
            uplink("returns an SDU that was sent after its loop had ended; expected none".into()).related([ended])
        }
        FaultKind::Unexpected(after_discards) => {
            let finding = says(format!(
                "an uplink packet on {bearer}, of {len} octets, returns no downlink packet; expected none"
            ));
            match after_discards {
                true => finding.fix("Check whether it stems from a PDU that the UE had to discard, and else stop the UE's own IP traffic."),
                false => finding,
            }
        }
    };
    let is_of_mode_b = mode == LoopMode::B && matches!(finding.rule, Rule::LoopbackMismatch | Rule::LoopbackMissing);
    let finding = if is_of_mode_b { finding.clause("TS 36.509 5.4.4.2") } else { finding };
    let frame = finding.frame.unwrap_or(at.frame);
    Some(finding.on(frame).related([closed, at.frame, fault.sent.map_or(0, |sent| sent.frame)]))
}

/// A route in the terms of the bearer that was taken instead.
fn path(route: Route, taken: Bearer) -> String {
    let ids =
        |bits: u64| (0..64).filter(|id| bits >> id & 1 == 1).map(|id| id.to_string()).collect::<Vec<_>>().join(" or ");
    let flows = if route.flows == 0 { String::new() } else { format!(" with QFI {}", ids(route.flows)) };
    match taken {
        Bearer::Drb(_) if route.drbs != u64::MAX => format!("DRB {}{flows}", ids(route.drbs)),
        _ => format!("bearer or session {}{flows}", ids(route.sessions.into())),
    }
}

pub(crate) fn unjudged(doubt: Doubt, packets: u64, frame: u64, closed: u64) -> Finding {
    let fix = match doubt {
        Doubt::Hole | Doubt::Signalling => "Capture again where no frame is dropped or cut short.",
        Doubt::Ciphered | Doubt::UnprovedKey => {
            "Give the UE's keys with --keys and capture from its authentication on, or give the right k_up_enc."
        }
        Doubt::Compressed => "Turn header compression off for the test.",
        Doubt::UnknownSettings | Doubt::UnknownFilters => "Capture from before the bearers are set up.",
        Doubt::ScaledInTunnel => "Capture the radio interface, or close the loop with an empty list.",
        Doubt::LoopUnknown | Doubt::ReleasedInModeB => "Open the loop and close it again before sending more data.",
        Doubt::CaptureEnds => "Keep capturing until the data is back.",
        Doubt::Clocks => "Record signalling and data on one clock, or correct one file's times with editcap -t.",
        Doubt::OneWay => "Capture both directions of the user plane.",
        Doubt::Silence => "Wait until the data is back before the UE is powered off.",
        Doubt::NoBearer => {
            "Capture the radio interface with its system information, which shows barring, and check that the UE asks for service."
        }
        Doubt::DiscardTimer => "Capture MAC, which shows the grants, or configure no discard timer.",
        Doubt::DeadLoop => "Give the UE grants and time to return at least one packet.",
        Doubt::Limit => "Check with a shorter --timeout.",
    };
    let count = if packets == 1 { "1 packet is".into() } else { format!("{packets} packets are") };
    Finding::new(Rule::LoopbackUnjudged, format!("{count} not judged: {}", doubt.text()))
        .fix(fix)
        .on(frame)
        .related([closed])
}

pub(crate) fn delayed_again(sent: u64, waited: std::time::Duration, delay: std::time::Duration) -> Finding {
    let text = format!(
        "a packet that is sent after the delay of {delay:?} has run out is held for {waited:.3?}; expected it back at once"
    );
    Finding::new(Rule::LoopbackDelayedAgain, text).related([sent])
}

/// `version` is that of the SDU's IP header, where it has one.
pub(crate) fn non_ip(version: Option<u8>) -> Finding {
    let arrived = version.map_or("an SDU with no IP header".into(), |version| format!("an IPv{version} packet"));
    Finding::new(Rule::NonIpSdu, format!("loop B is sent {arrived}; expected an IP packet of the PDN type"))
}

/// TS 36.509 5.4.4a.1.
pub(crate) fn counter_too_high(value: u32, sent: u64, lcid: u8, closed: u64) -> Finding {
    let text = format!("the MBMS packet counter is {value}; expected at most the {sent} sent on MTCH {lcid}");
    let fix = "Count each packet of the named MTCH once, from CLOSE UE TEST LOOP on.";
    Finding::new(Rule::LoopbackMismatch, text).clause("TS 36.509 5.4.4a.1").fix(fix).related([closed])
}
