//! The rules on how TMC is protected and carried.

use tmc_dissector::nas::SecurityHeader;
use tmc_dissector::security::Integrity;
use tmc_dissector::{NasRecord, rrc};

use crate::context::Context;
use crate::model::Envelope;
use crate::{Finding, Rule, Severity, Side};

family! {
    protection_rules

    UnprotectedMessage = 7 "unprotected-message" Error Sender "TS 38.509 6.1"
    "TMC is not integrity protected and ciphered."
    "TMC travels under the integrity protected and ciphered header, with the null algorithm too. The rule is not applied to logs that may strip the envelope."
    "Complete NAS security mode control first, and send the message under security header type 2."

    IntegrityFailure = 8 "integrity-failure" Error Sender "TS 38.509 6.1"
    "A TMC message's MAC is wrong."
    "The key has verified other messages of this UE, so it is the right one. The receiver has to discard the message, so it changes nothing unless it is answered. On other NAS messages this is a note."
    "Check the sender's NAS COUNT, bearer and direction inputs, and that the MAC covers the ciphered message."

    ReusedNasCount = 45 "reused-nas-count" Error Sender "TS 24.301 4.4.3.2"
    "A TMC message has a NAS COUNT that is used up."
    "The receiver has to discard it as a replay, so it has no effect and is owed no answer. On other NAS messages this is a note."
    "Raise the NAS COUNT by one for each new or repeated message."

    NullIntegrity = 49 "null-integrity" Warning Ss "TS 36.509 5.2"
    "TMC travels under the null integrity algorithm."
    "TMC is integrity protected, and EIA0 and NIA0 are for unauthenticated emergency calls only. It is raised once for each run."
    "Select another integrity algorithm in SECURITY MODE COMMAND."

    NullCiphering = 40 "null-ciphering" Note Ss "TS 36.509 5.2"
    "TMC travels under the null ciphering algorithm."
    "That is legal, and EEA0 is the official LTE suite's default. The run then shows nothing of how the UE deciphers TMC. It is raised once for each run."
    "Nothing needs mending. To exercise ciphering, select another algorithm in the NAS SECURITY MODE COMMAND."

    TmcOutsideTransfer = 55 "tmc-outside-transfer" Note Sender "TS 36.509 6"
    "TMC rides in another RRC message than an information transfer."
    "TMC messages are sent in DLInformationTransfer and ULInformationTransfer. The message is still applied."
    "Send the message in an information transfer of its own."
}

/// The rules on a NAS message's envelope. A fault outside TMC is a note, as test cases plant those on purpose.
pub(crate) fn check_envelope(record: &NasRecord<'_>, envelope: Envelope, is_tmc: bool, context: &mut Context<'_>) {
    let name = || record.name().unwrap_or("a NAS message");
    let fault = if record.integrity == Integrity::Failed {
        let text = format!("{} has a wrong MAC under a key that is proved right for this UE", name());
        Finding::new(Rule::IntegrityFailure, text)
    } else if let Some((count, first_frame)) = envelope.reused_count {
        let text = format!("{} has NAS COUNT {count}, which is used up; expected a higher one", name());
        Finding::new(Rule::ReusedNasCount, text).related([first_frame])
    } else if is_tmc && record.real_envelope && record.header != SecurityHeader::CIPHERED {
        let (number, meaning) = (record.header.0, record.header.name());
        let text = format!(
            "{} has security header type {number} ({meaning}); expected 2 (integrity protected and ciphered)",
            name()
        );
        Finding::new(Rule::UnprotectedMessage, text)
    } else {
        if is_tmc && record.null_ciphered {
            context.raise_once(
                || Finding::new(Rule::NullCiphering, "TMC travels under the null ciphering algorithm"),
                Rule::NullCiphering,
            );
        }
        if is_tmc && envelope.has_null_integrity {
            let text = "TMC travels under the null integrity algorithm; expected a MAC";
            context.raise_once(|| Finding::new(Rule::NullIntegrity, text), Rule::NullIntegrity);
        }
        return;
    };
    context.raise(fault.side(Side::sending(record.direction)).severity(if is_tmc {
        Severity::Error
    } else {
        Severity::Note
    }));
}

/// The name of an RRC message that should not carry TMC.
pub(crate) fn unfit_carrier(message: &rrc::Message<'_>) -> Option<&'static str> {
    (message.kind != rrc::Kind::Other && message.carries_nas()).then_some(message.name)
}

pub(crate) fn outside_transfer(record: &NasRecord<'_>, carrier: &str) -> Finding {
    let text = format!("{} rides in {carrier}; expected an information transfer", record.name().unwrap_or("TMC"));
    Finding::new(Rule::TmcOutsideTransfer, text).side(Side::sending(record.direction))
}
