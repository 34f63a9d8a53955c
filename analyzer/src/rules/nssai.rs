//! The rule on deleted NSSAI.

use crate::model::Revived;
use crate::{Finding, Rule, Severity};

family! {
    nssai_rules

    NssaiNotDeleted = 50 "nssai-not-deleted" Warning Ue "TS 38.509 5.7.3"
    "The UE requests an NSSAI that it was told to delete."
    "After NSSAI DELETE REQUEST, a REGISTRATION REQUEST names an S-NSSAI that the UE can have from nothing but a deleted list, with no new configuration in between. Where a list that was not deleted is unknown and could be its source, this is a note."
    "Delete the stored NSSAI of the type, PLMN and access that the request names."
}

pub(crate) fn revived(Revived { sst, deleted, is_certain }: Revived) -> Finding {
    let text = format!(
        "REGISTRATION REQUEST names an S-NSSAI with SST {sst}, which no list that is left is known to hold; expected it deleted"
    );
    let finding = Finding::new(Rule::NssaiNotDeleted, text).related([deleted]);
    if is_certain { finding } else { finding.severity(Severity::Note) }
}
