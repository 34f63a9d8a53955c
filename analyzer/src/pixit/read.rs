//! Reads a `[pixit]` table. No error quotes a value, as none of the settings file's does.

use std::ops::Range;

use toml::Spanned;
use toml::de::DeValue;

use super::sfn;
use super::table::{Combination, Pixit};
use crate::plan::advice;

/// A place in the file, and what is wrong there.
type Fault = (Range<usize>, String);
type Item<'a> = Spanned<DeValue<'a>>;

#[derive(Clone, Copy)]
enum Parameter {
    Endc,
    Aggregation,
    DualConnectivity,
    Ciphering,
    Integrity,
    MfbiBand,
    PrimaryBand,
    SecondaryBand,
    Layer2,
    Pci,
}

/// Those of table 9.2-1, and two for what the specification leaves to the test case and to TS 38.508-1.
const PARAMETERS: [(&str, Parameter); 12] = [
    ("px_ENDC_BandCombination", Parameter::Endc),
    ("px_ENDC_CA_BandCombination", Parameter::Endc),
    ("px_ENDC_SecondaryBandCombination", Parameter::Endc),
    ("px_NR_CA_BandCombination", Parameter::Aggregation),
    ("px_NR_DC_BandCombination", Parameter::DualConnectivity),
    ("px_NR_CipheringAlgorithm", Parameter::Ciphering),
    ("px_NR_IntegrityProtAlgorithm", Parameter::Integrity),
    ("px_NR_OverlappingNotSupportedBand_MFBI", Parameter::MfbiBand),
    ("px_NR_PrimaryBand", Parameter::PrimaryBand),
    ("px_NR_SecondaryBand", Parameter::SecondaryBand),
    ("layer2_test_model", Parameter::Layer2),
    ("pci", Parameter::Pci),
];

impl Pixit {
    /// Reads the value of the key `pixit`.
    pub(crate) fn read(item: &Item<'_>) -> Result<Self, Fault> {
        let table = item.get_ref().as_table().ok_or((item.span(), "pixit is a table: [pixit]".to_owned()))?;
        let mut pixit = Self::default();
        for (key, value) in table {
            let Some(&(name, parameter)) = PARAMETERS.iter().find(|(name, _)| name.eq_ignore_ascii_case(key.get_ref()))
            else {
                let advice = advice(key.get_ref(), &PARAMETERS.map(|(name, _)| name));
                return Err((key.span(), format!("[pixit] has no such parameter; {advice}")));
            };
            match parameter {
                Parameter::Pci => pixit.cells = cells(value)?,
                _ => pixit.set(parameter, &word(value)).map_err(|form| (value.span(), format!("{name} is {form}")))?,
            }
        }
        Ok(pixit)
    }

    /// The error is what the value must be.
    fn set(&mut self, parameter: Parameter, word: &str) -> Result<(), &'static str> {
        let nr_only = |prefix| combination(word, prefix).filter(|found| found.lte.is_empty()).map(|found| found.nr);
        let band = || nr_band(word).ok_or("an NR band, such as 78");
        match parameter {
            Parameter::Endc => {
                let found = combination(word, "DC").filter(|found| !found.lte.is_empty());
                self.endc.push(found.ok_or(r#"a combination of E-UTRA and NR bands, such as "DC_1A_n28A""#)?);
            }
            Parameter::Aggregation => {
                self.standalone_bands.extend(nr_only("CA").ok_or(r#"a combination such as "CA_n3A_n77A""#)?);
            }
            Parameter::DualConnectivity => {
                self.standalone_bands.extend(nr_only("DC").ok_or(r#"a combination such as "DC_n78A_n257A""#)?);
            }
            Parameter::Ciphering => self.ciphering = Some(algorithm(word, "nea").ok_or(r#"one of "nea0" to "nea3""#)?),
            Parameter::Integrity => self.integrity = Some(algorithm(word, "nia").ok_or(r#"one of "nia0" to "nia3""#)?),
            Parameter::MfbiBand => self.mfbi_band = Some(band()?),
            Parameter::PrimaryBand => self.standalone_bands.push(*self.primary_band.insert(band()?)),
            Parameter::SecondaryBand => self.standalone_bands.push(band()?),
            Parameter::Layer2 => self.layer2_test_model = word.parse().map_err(|_| "true or false")?,
            Parameter::Pci => {}
        }
        Ok(())
    }
}

/// A value as text in lower case, or nothing where it is no single value.
fn word(item: &Item<'_>) -> String {
    match item.get_ref() {
        DeValue::String(text) => text.trim().to_ascii_lowercase(),
        DeValue::Integer(number) => {
            i64::from_str_radix(number.as_str(), number.radix()).map(|number| number.to_string()).unwrap_or_default()
        }
        DeValue::Boolean(truth) => truth.to_string(),
        _ => String::new(),
    }
}

fn algorithm(word: &str, family: &str) -> Option<u8> {
    word.strip_prefix(family)?.parse().ok().filter(|&number| number <= 3)
}

/// The range of `FreqBandIndicatorNR`.
fn nr_band(word: &str) -> Option<u16> {
    word.strip_prefix('n').unwrap_or(word).parse().ok().filter(|band| (1..=1024).contains(band))
}

/// Takes the TTCN form `DC_1A_3A_n78A`, and those of TS 38.101: `DC_1A-3A_n78A`, `CA_n78(2A)` and `DC_(n)41AA`.
fn combination(word: &str, prefix: &str) -> Option<Combination> {
    let parts = word.strip_prefix(&prefix.to_ascii_lowercase())?.strip_prefix('_')?;
    let mut found =
        Combination { name: word.to_ascii_uppercase().replace("_N", "_n").replace("-N", "-n"), ..Default::default() };
    for part in parts.split(['_', '-']) {
        let (is_lte, is_nr, rest) = match (part.strip_prefix("(n)"), part.strip_prefix('n')) {
            (Some(rest), _) => (true, true, rest),
            (_, Some(rest)) => (false, true, rest),
            _ => (true, false, part),
        };
        let (digits, class) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
        if !class.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '(' | ')')) {
            return None;
        }
        // TTCN cannot spell `n78(2A)`, and has `n78_2A`. No E-UTRA band follows an NR one.
        if is_lte && !found.nr.is_empty() {
            continue;
        }
        let band = nr_band(digits)?;
        found.lte.extend(is_lte.then_some(band));
        found.nr.extend(is_nr.then_some(band));
    }
    (!found.nr.is_empty()).then_some(found)
}

fn cells(item: &Item<'_>) -> Result<Vec<(u8, u16)>, Fault> {
    const FORM: &str = "pci is a table of each NR cell's PCI, such as pci = { cell1 = 1, cell2 = 2 }";
    let table = item.get_ref().as_table().ok_or((item.span(), FORM.to_owned()))?;
    let mut cells: Vec<(u8, u16)> = Vec::new();
    for (key, value) in table {
        // `1`, `cell1`, `nr_Cell1` and `"NR Cell 1"` are all the same cell.
        let name: String = key.get_ref().chars().filter(char::is_ascii_alphanumeric).collect();
        let name = name.to_ascii_lowercase();
        let digits = name.trim_start_matches("nr").trim_start_matches("cell");
        let number = digits.parse().ok().filter(|number| sfn::cell_numbers().any(|known| known == *number));
        let number = number.ok_or_else(|| {
            let known: Vec<_> = sfn::cell_numbers().map(|number| format!("cell{number}")).collect();
            (key.span(), format!("the cells of TS 38.523-3 table 7.1.5.2-1 are {}", known.join(", ")))
        })?;
        let pci = word(value).parse().ok().filter(|&pci| pci <= 1007);
        let pci = pci.ok_or((value.span(), "a PCI is 0 to 1007".to_owned()))?;
        if cells.iter().any(|&(earlier, its_pci)| earlier == number || its_pci == pci) {
            return Err((key.span(), "each cell comes once, with a PCI of its own".to_owned()));
        }
        cells.push((number, pci));
    }
    Ok(cells)
}
