//! The rules on beamlock and SS-RSRPB.

use tmc_dissector::tmc::{Message, MessageType, fields};

use super::ruling::{Ruling, fault};
use crate::model::{ReportFault, Truth, Ue};
use crate::{Edition, Finding, Rule};

family! {
    fr2_rules

    BeamlockNotActive = 17 "beamlock-not-active" Error Ss "TS 38.509 5.4.3.2"
    "DEACTIVATE BEAMLOCK comes with no lock on."
    "The UE's behaviour is then unspecified. The lock ends by itself when the UE leaves RRC_CONNECTED (5.4.3.3)."
    "Deactivate the lock before the connection is released, or not at all."

    NotFr2 = 18 "not-fr2" Error Ss "TS 38.509 5.4.2.2"
    "Beamlock or SS-RSRPB is requested with no serving cell in FR2."
    "Both functions exist in FR2 only. The rule fires where every serving cell is known: from RRC, and for a cell that the UE chose, from the logger's ARFCN or from SIB1, where every SIB1 so far names an FR1 band."
    "Add an FR2 serving cell first."

    UnknownMeasObject = 19 "unknown-meas-object" Error Ss "TS 38.509 5.5.3"
    "SS-RSRPB names a measurement object that RRC did not configure."
    "The UE's behaviour is then unspecified. In edition 15.2 the UE falls back to defaults, and the rule does not apply."
    "Configure the measurement object before the request."

    RsrpbReporting = 35 "rsrpb-reporting" Warning Ue "TS 38.509 5.5.3"
    "SS-RSRPB reports exceed the amount in force, stop short of it, or are far off its interval."
    "The periodical report configuration of the measurement object applies, else 16 reports 640 ms apart. Far off is under half or over twice the interval, and a series has stopped after twice the interval and 1 s. The rule needs RRC in the capture."
    "Report with the reportInterval and reportAmount in force."
}

/// The preconditions of clauses 5.4 and 5.5 of TS 38.509. `outside_fr2` has the frames that show no serving cell to be in FR2.
pub(crate) fn ruling(
    ue: &Ue,
    request: MessageType,
    message: Message<'_>,
    outside_fr2: Option<[u64; 3]>,
    edition: Edition,
) -> Ruling {
    let not_fr2 = |frames, clause| {
        let text = format!("{request} comes with no serving cell in FR2; expected at least one");
        Ruling::Fault(Box::new(Finding::new(Rule::NotFr2, text).clause(clause).related(frames)))
    };
    let lock = ue.functions.beamlock;
    match (request, outside_fr2) {
        (MessageType::ACTIVATE_BEAMLOCK, Some(frames)) => not_fr2(frames, "TS 38.509 5.4.2.2"),
        (MessageType::DEACTIVATE_BEAMLOCK, _) if lock.is_plainly(Truth::No) => {
            let text = format!("DEACTIVATE BEAMLOCK needs a locked beam, and there is none since {}", lock.cause);
            fault(Rule::BeamlockNotActive, text, [lock.since])
        }
        // The lock's activation outside FR2 has been reported, or the FR2 cell has gone since.
        (MessageType::DEACTIVATE_BEAMLOCK, Some(_)) => Ruling::Open,
        (MessageType::DEACTIVATE_BEAMLOCK, None) => Ruling::resting_on(&[(lock, Truth::Yes)]),
        (MessageType::RSRPB_REQUEST, Some(frames)) => not_fr2(frames, "TS 38.509 5.5.3"),
        (MessageType::RSRPB_REQUEST, None) => {
            let objects = ue.radio.as_ref().map(|radio| radio.objects()).unwrap_or_default();
            let id = message.raw(&fields::MEAS_OBJECT_ID).unwrap_or(0) as u8;
            if !objects.lacks(id) || edition == Edition::V15_2 {
                return Ruling::Specified;
            }
            let text = format!("SS-RSRPB REPORT REQUEST names measObjectId {id}; configured: {}", objects.list());
            fault(Rule::UnknownMeasObject, text, [objects.since])
        }
        _ => Ruling::Specified,
    }
}

pub(crate) fn reports(request: u64, fault: ReportFault) -> Finding {
    let finding = |text: String| {
        Finding::new(Rule::RsrpbReporting, format!("SS-RSRPB REPORT RESPONSE {text}")).related([request])
    };
    match fault {
        ReportFault::TooMany { number, amount } => {
            finding(format!("is report {number} of one request; expected at most {amount}"))
        }
        ReportFault::OffInterval { gap, interval, last } => {
            finding(format!("comes {gap:.0?} after the last; expected {interval:?}")).related([last])
        }
        ReportFault::TooFew { reports, amount, silence, interval, last } => {
            let amount = amount.map_or(String::new(), |amount| format!(", {amount} in all"));
            finding(format!(
                "is report {reports}, and none follows for {silence:.1?}; expected one every {interval:?}{amount}"
            ))
            .on(last)
        }
    }
}
