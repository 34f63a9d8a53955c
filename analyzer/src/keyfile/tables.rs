//! The TOML form of a key file. No message quotes the file, as a key could stand anywhere in it.

use tmc_dissector::security::{ContextKeys, Keyring, KnownCell, Subscriber, UsimAlgorithm};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Fault, key};

/// An offset in the file, and what is wrong there.
type Flaw = (usize, String);

pub(super) fn parse(source: &str) -> Result<Keyring, Fault> {
    read(source).map_err(|(at, cause)| (source.bytes().take(at).filter(|&octet| octet == b'\n').count() + 1, cause))
}

/// `K_RRCenc`, `k-rrc-enc` and `krrcenc` are one name.
fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

fn read(source: &str) -> Result<Keyring, Flaw> {
    let file = DeTable::parse(source).map_err(|error| {
        let hint = "each line is a name, =, and a value in straight quotes";
        (
            error.span().map_or(0, |span| span.start),
            format!("this is not TOML; {hint}, and no name comes twice in an entry"),
        )
    })?;
    let (mut keyring, mut entries) = (Keyring::default(), 0);
    for (name, value) in file.get_ref() {
        let tables = value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| &array[..]);
        match plain(name.get_ref()).as_str() {
            "format" if &source[value.span()] == "1" => continue,
            "format" => return Err((value.span().start, "this version of tmcscan reads key files of format 1".into())),
            "subscriber" | "subscribers" => {
                tables
                    .iter()
                    .try_for_each(|table| subscriber(source, table).map(|found| keyring.add_subscriber(found)))?;
            }
            "context" | "contexts" => {
                tables.iter().try_for_each(|table| context(source, table).map(|found| keyring.add_context(found)))?;
            }
            "cell" | "cells" => {
                tables.iter().try_for_each(|table| cell(source, table).map(|found| keyring.add_cell(found)))?;
            }
            _ => {
                return Err((
                    name.span().start,
                    "expected a line [[subscriber]], [[context]] or [[cell]] before this".into(),
                ));
            }
        }
        entries += tables.len();
    }
    if entries == 0 {
        return Err((0, "the file holds no key; it needs a [[subscriber]], a [[context]] or a [[cell]]".into()));
    }
    Ok(keyring)
}

/// Gives `take` each name in its plain form, with its value as written.
fn each(
    source: &str,
    table: &Spanned<DeValue<'_>>,
    mut take: impl FnMut(&str, &str) -> Result<(), String>,
) -> Result<(), Flaw> {
    let pairs =
        table.get_ref().as_table().ok_or((table.span().start, "expected an entry such as [[subscriber]]".into()))?;
    let mut names = Vec::new();
    pairs.iter().try_for_each(|(name, value)| {
        let (at, name) = (name.span().start, plain(name.get_ref()));
        if names.contains(&name) {
            return Err((at, "this name comes twice in its entry".into()));
        }
        take(&name, value.get_ref().as_str().unwrap_or(&source[value.span()]).trim()).map_err(|cause| (at, cause))?;
        names.push(name);
        Ok(())
    })
}

fn subscriber(source: &str, table: &Spanned<DeValue<'_>>) -> Result<Subscriber, Flaw> {
    let (mut k, mut algorithm, mut imsi, mut serving_plmn) = (None, None, None, None);
    each(source, table, |name, value| {
        match name {
            "k" | "ki" => k = Some(key("k", value)?),
            "op" | "opc" if algorithm.is_some() => return Err("give op or opc, not both".into()),
            "op" => algorithm = Some(UsimAlgorithm::MilenageOp(key("op", value)?)),
            "opc" => algorithm = Some(UsimAlgorithm::MilenageOpc(key("opc", value)?)),
            "imsi" | "supi" => imsi = Some(value.trim_start_matches("imsi-").replace(' ', "").parse()?),
            "servingplmn" => serving_plmn = Some(value.parse()?),
            "name" => {}
            _ => return Err("a [[subscriber]] has k, opc or op, imsi, serving_plmn and name".into()),
        }
        Ok(())
    })?;
    let k = k.ok_or((table.span().start, "this [[subscriber]] has no k".into()))?;
    let mut subscriber = Subscriber::new(k, algorithm.unwrap_or(UsimAlgorithm::Test));
    (subscriber.imsi, subscriber.serving_plmn) = (imsi, serving_plmn);
    Ok(subscriber)
}

fn cell(source: &str, table: &Spanned<DeValue<'_>>) -> Result<KnownCell, Flaw> {
    const LAST_NR_ARFCN: u32 = 3_279_165;
    const LAST_PCI: u32 = 1007;
    let (mut arfcn, mut pci) = (None, None);
    each(source, table, |name, value| {
        match name {
            "arfcn" | "earfcn" | "nrarfcn" if arfcn.is_some() => return Err("a [[cell]] has one arfcn".into()),
            "arfcn" | "earfcn" | "nrarfcn" => arfcn = Some(number("arfcn", value, LAST_NR_ARFCN)?),
            "pci" => pci = Some(number("pci", value, LAST_PCI)? as u16),
            "name" => {}
            _ => return Err("a [[cell]] has arfcn, pci and name".into()),
        }
        Ok(())
    })?;
    Ok(KnownCell::new(arfcn.ok_or((table.span().start, "this [[cell]] has no arfcn".into()))?, pci))
}

/// A number as people write it: quoted or not, with its digits in groups, or in hex after `0x`.
fn number(name: &str, written: &str, most: u32) -> Result<u32, String> {
    let digits = written.replace(['_', ' ', ','], "");
    let number = digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16));
    number.ok().filter(|&number| number <= most).ok_or(format!("{name} is a whole number from 0 to {most}"))
}

fn context(source: &str, table: &Spanned<DeValue<'_>>) -> Result<ContextKeys, Flaw> {
    let mut keys = ContextKeys::default();
    each(source, table, |name, value| {
        match name {
            "kamf" => keys.kamf = Some(key("kamf", value)?),
            "kasme" => keys.kasme = Some(key("kasme", value)?),
            "knasenc" => keys.knas_enc = Some(key("knas_enc", value)?),
            "knasint" => keys.knas_int = Some(key("knas_int", value)?),
            "kenb" => keys.kenb = Some(key("kenb", value)?),
            "kgnb" => keys.kgnb = Some(key("kgnb", value)?),
            "krrcenc" => keys.k_rrc_enc = Some(key("k_rrc_enc", value)?),
            "krrcint" => keys.k_rrc_int = Some(key("k_rrc_int", value)?),
            "kupenc" => keys.k_up_enc = Some(key("k_up_enc", value)?),
            "name" => {}
            _ => {
                const NAMES: &str =
                    "kamf, kasme, knas_enc, knas_int, kenb, kgnb, k_rrc_enc, k_rrc_int, k_up_enc and name";
                return Err(format!("a [[context]] has {NAMES}"));
            }
        }
        Ok(())
    })?;
    let lack = match keys {
        _ if keys == ContextKeys::default() => "has no key",
        ContextKeys { knas_enc: Some(_), knas_int: None, .. } => "has knas_enc without knas_int, which proves it right",
        ContextKeys { k_rrc_enc: Some(_), k_rrc_int: None, .. } => {
            "has k_rrc_enc without k_rrc_int, which proves it right"
        }
        _ => return Ok(keys),
    };
    Err((table.span().start, format!("this [[context]] {lack}")))
}
