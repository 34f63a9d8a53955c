//! The algorithms in use against the declared ones (TS 38.523-3 9.2).

use tmc_dissector::rrc::Algorithms;
use tmc_dissector::{System, nas};

use super::table::Pixit;
use crate::{Finding, Rule};

pub(super) fn of_rrc(pixit: &Pixit, algorithms: Algorithms) -> Vec<Finding> {
    let letter = if algorithms.nr { 'n' } else { 'e' };
    let each = [
        (Some(algorithms.ciphering), 'e', pixit.ciphering, "px_NR_CipheringAlgorithm"),
        (algorithms.integrity, 'i', pixit.integrity, "px_NR_IntegrityProtAlgorithm"),
    ];
    let check = |(used, kind, declared, parameter): (Option<u8>, char, Option<u8>, &str)| match (used?, declared) {
        (0, _) => null(pixit, &format!("RRC configures {letter}{kind}a0")),
        (used, Some(declared)) if algorithms.nr && used != declared => {
            let message = format!("RRC configures n{kind}a{used}, and {parameter} is n{kind}a{declared}");
            Some(Finding::new(Rule::PixitAlgorithm, message))
        }
        _ => None,
    };
    each.into_iter().filter_map(check).collect()
}

/// Only a SECURITY MODE COMMAND has these fields.
pub(super) fn of_nas(pixit: &Pixit, message: &nas::Message) -> Vec<Finding> {
    let family = if message.system == System::Eps { "E" } else { "5G-" };
    let check = |field| match field {
        ("ciphering_algorithm", 0) => null(pixit, &format!("SECURITY MODE COMMAND selects {family}EA0")),
        ("integrity_algorithm", 0) => null(pixit, &format!("SECURITY MODE COMMAND selects {family}IA0")),
        _ => None,
    };
    message.fields().filter_map(check).collect()
}

fn null(pixit: &Pixit, what: &str) -> Option<Finding> {
    let message = format!("{what}, and a layer 3 test model uses no null algorithm");
    (!pixit.layer2_test_model).then(|| Finding::new(Rule::PixitNullAlgorithm, message))
}
