//! srsRAN's `user_db.csv`: name, algorithm, IMSI, K, `op` or `opc`, its value, and columns that are not needed.

use tmc_dissector::security::{Keyring, Subscriber, UsimAlgorithm};

use super::{Fault, key};

pub(super) fn parse(source: &str) -> Result<Keyring, Fault> {
    let (mut keyring, mut found) = (Keyring::default(), false);
    for (index, line) in source.lines().enumerate() {
        let cells: Vec<_> = line.split([',', ';', '\t']).map(|cell| cell.trim().trim_matches('"')).collect();
        let is_heading = cells.get(1).is_some_and(|cell| cell.eq_ignore_ascii_case("auth"));
        if !(cells[0].starts_with('#') || is_heading || cells.iter().all(|cell| cell.is_empty())) {
            keyring.add_subscriber(subscriber(&cells).map_err(|cause| (index + 1, cause))?);
            found = true;
        }
    }
    if found { Ok(keyring) } else { Err((1, "the file holds no subscriber".into())) }
}

fn subscriber(cells: &[&str]) -> Result<Subscriber, String> {
    let [_, algorithm, imsi, k, kind, operator, ..] = cells else {
        return Err("expected srsRAN's columns: name, mil or xor, IMSI, key, op or opc, and that value".into());
    };
    let algorithm = match (algorithm.to_ascii_lowercase().as_str(), kind.to_ascii_lowercase().as_str()) {
        ("xor", _) => UsimAlgorithm::Test,
        ("mil", "op") => UsimAlgorithm::MilenageOp(key("OP", operator)?),
        ("mil", "opc") => UsimAlgorithm::MilenageOpc(key("OPc", operator)?),
        ("mil", _) => return Err("the fifth column is op or opc".into()),
        _ => return Err("the second column is mil or xor".into()),
    };
    let mut subscriber = Subscriber::new(key("the key", k)?, algorithm);
    subscriber.imsi = Some(imsi.parse()?);
    Ok(subscriber)
}
