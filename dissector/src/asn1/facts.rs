//! Writes out all that is read from RRC, S1AP, NGAP and F1AP PDUs, for tests/test_oracle.py to compare
//! with pycrate.

use std::{env, fs};

use crate::Rat;
use crate::ran::{self, Item, Protocol};
use crate::rrc::{self, Channel, Receiver};

fn listed<T: std::fmt::Debug>(items: &[T]) -> Vec<String> {
    items.iter().map(|item| format!("{item:?}")).collect()
}

fn rrc_facts(parser: &mut rrc::Parser, rat: Rat, channel: &str, pdu: &[u8]) -> Vec<String> {
    let channel = match channel {
        "DL-CCCH" => Channel::DlCcch,
        "DL-DCCH" => Channel::DlDcch,
        "UL-CCCH" => Channel::UlCcch,
        "UL-CCCH1" => Channel::UlCcch1,
        "UL-DCCH" => Channel::UlDcch,
        "BCCH-DL-SCH" => Channel::BcchDlSch,
        "bare" => Channel::BareReconfiguration,
        _ => panic!("{channel} is no channel"),
    };
    let message = parser.parse_for(Receiver(0), rat, channel, pdu);
    let mut facts = vec![format!("{:?} {:?} {} {:?}", message.rat, message.direction, message.name, message.kind)];
    facts.extend(message.nas().map(|nas| format!("Nas({})", hex::encode(nas))));
    facts.extend(listed(message.changes));
    facts.extend(listed(message.details));
    facts.extend(message.corrupt.then(|| "Corrupt".into()));
    facts
}

fn ran_facts(parser: &mut ran::Parser, protocol: Protocol, pdu: &[u8]) -> Vec<String> {
    let parsed = parser.parse(protocol, pdu);
    let octets = |span| hex::encode(parsed.octets(span));
    let mut facts = listed(&[parsed.message]);
    facts.extend(parsed.items().map(|item| match item {
        Item::Nas(span) => format!("Nas({})", octets(span)),
        Item::Container(span) => format!("Container({})", octets(span)),
        Item::Rrc { srb, pdu } => format!("Rrc({srb}, {})", octets(pdu)),
        Item::Plmn(plmn) => format!("Plmn({})", hex::encode(plmn.0)),
        _ => format!("{item:?}"),
    }));
    facts.extend(parsed.corrupt.then(|| "Corrupt".into()));
    facts
}

/// Replaces each line of the file `$PDUS`, such as `nr DL-DCCH 2880`, by its facts with tabs between them.
#[test]
#[ignore = "tests/test_oracle.py runs it"]
fn write() {
    let path = env::var("PDUS").expect("PDUS names a file");
    let (mut rrc, mut ran) = (rrc::Parser::default(), ran::Parser::default());
    let mut output = String::new();
    for line in fs::read_to_string(&path).unwrap().lines() {
        let [family, channel, pdu] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let pdu = hex::decode(pdu).unwrap();
        let facts = match family {
            "lte" => rrc_facts(&mut rrc, Rat::Lte, channel, &pdu),
            "nb_iot" => rrc_facts(&mut rrc, Rat::NbIot, channel, &pdu),
            "nr" => rrc_facts(&mut rrc, Rat::Nr, channel, &pdu),
            "s1ap" => ran_facts(&mut ran, Protocol::S1ap, &pdu),
            "ngap" => ran_facts(&mut ran, Protocol::Ngap, &pdu),
            "f1ap" => ran_facts(&mut ran, Protocol::F1ap, &pdu),
            _ => panic!("{family} is no family"),
        };
        output += &(facts.join("\t") + "\n");
    }
    fs::write(path, output).unwrap();
}
