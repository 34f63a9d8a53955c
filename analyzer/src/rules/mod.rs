//! The rules, by family. `explain`, the reports, Wireshark's expert items and the docs derive from their declarations.

#[macro_use]
mod table;

#[macro_use]
pub(crate) mod answers;
#[macro_use]
pub(crate) mod capture;
#[macro_use]
pub(crate) mod commands;
#[macro_use]
pub(crate) mod environment;
#[macro_use]
pub(crate) mod fr2;
#[macro_use]
pub(crate) mod loop_data;
#[macro_use]
pub(crate) mod message;
#[macro_use]
pub(crate) mod nssai;
#[macro_use]
pub(crate) mod protection;
#[macro_use]
pub(crate) mod test_mode;
mod facts;
mod ruling;
mod severity;

use std::fmt;
use std::str::FromStr;

pub(crate) use self::facts::judge;
pub(crate) use self::ruling::Ruling;
pub use self::severity::{Severity, Side};

struct Text {
    name: &'static str,
    severity: Severity,
    side: Side,
    clause: &'static str,
    summary: &'static str,
    explanation: &'static str,
    fix: &'static str,
}

message_rules! {
    [protection_rules test_mode_rules answers_rules loop_data_rules fr2_rules nssai_rules commands_rules
     environment_rules capture_rules rule_enum]
}

/// Errors, warnings, inconclusive findings and notes, each in the order of declaration.
const fn by_severity<const N: usize>(rules: [Rule; N]) -> [Rule; N] {
    let order = [Severity::Error, Severity::Warning, Severity::Inconclusive, Severity::Note];
    let (mut sorted, mut placed, mut step) = (rules, 0, 0);
    while step < order.len() * N {
        if rules[step % N].text().severity as u8 == order[step / N] as u8 {
            sorted[placed] = rules[step % N];
            placed += 1;
        }
        step += 1;
    }
    sorted
}

impl Rule {
    /// Its name, such as `open-without-loop`.
    pub fn name(self) -> &'static str {
        self.text().name
    }

    /// Its severity, unless the settings change it.
    pub fn severity(self) -> Severity {
        self.text().severity
    }

    /// Who is at fault.
    pub fn side(self) -> Side {
        self.text().side
    }

    /// Its clause. A finding may name a more exact one.
    pub fn clause(self) -> &'static str {
        self.text().clause
    }

    /// When it fires, in one sentence.
    pub fn summary(self) -> &'static str {
        self.text().summary
    }

    /// Why, and its limits.
    pub fn explanation(self) -> &'static str {
        self.text().explanation
    }

    /// How to mend it.
    pub fn fix(self) -> &'static str {
        self.text().fix
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Rule {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|rule| rule.name() == name);
        found.copied().ok_or("there is no such rule; `tmcscan explain` lists them")
    }
}
