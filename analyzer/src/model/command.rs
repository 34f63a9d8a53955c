//! The AT and MMI commands that bear on test mode (clause 8 of TS 36.509 and of TS 38.509, TS 27.007 8.2 and 15).

/// No length, size or period is greater.
const LONGEST: u32 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    SwitchOn,
    /// The UE is switched off or restarted.
    SwitchOff,
    /// Its radio is turned off, which may leave the test functions on.
    RadioOff,
    /// +CATM.
    TestMode(bool),
    /// +CCUTLE: whether it closes the loop.
    LoopE(bool),
    /// +CUSPCREQ.
    Counters,
    /// Another that needs test mode.
    Other(&'static str),
    Malformed {
        name: &'static str,
        expected: &'static str,
    },
}

impl Command {
    /// Those of one command line.
    pub(crate) fn all(line: &str) -> Vec<Self> {
        let line: String = line.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_ascii_uppercase()).collect();
        line.strip_prefix("AT").unwrap_or(&line).split(';').filter_map(Self::parse).collect()
    }

    /// Whether it is one of TS 27.007 15, and so does what a TMC message does.
    pub(crate) fn is_test(self) -> bool {
        !matches!(self, Self::SwitchOn | Self::SwitchOff | Self::RadioOff | Self::Malformed { name: "+CFUN", .. })
    }

    /// `None` for a query, and for a command that does not bear on test mode.
    fn parse(command: &str) -> Option<Self> {
        let (name, values) = command.split_once('=').unwrap_or((command, ""));
        if command.ends_with('?') {
            return None;
        }
        let texts: Vec<_> = values.split(',').filter(|_| !values.is_empty()).collect();
        // What is no number lies outside every range.
        let numbers: Vec<_> =
            texts.iter().map(|text| (!text.is_empty()).then(|| text.parse().unwrap_or(u32::MAX))).collect();
        let malformed = |name, expected| Self::Malformed { name, expected };
        Some(match (name, &numbers[..]) {
            ("SWITCH_ON" | "POWER_ON", _) => Self::SwitchOn,
            ("SWITCH_OFF" | "POWER_OFF" | "+CPOF", _) => Self::SwitchOff,
            ("+CFUN", [Some(0 | 129)] | [Some(0 | 129), None | Some(0)] | [None | Some(..=129), Some(1)]) => {
                Self::SwitchOff
            }
            ("+CFUN", [Some(4)] | [Some(4), None | Some(0)]) => Self::RadioOff,
            ("+CFUN", [] | [Some(..=128)] | [None | Some(..=128), None | Some(0)]) => return None,
            ("+CFUN", _) => malformed("+CFUN", "a level from 0 to 129, and a reset of 0 or 1"),
            ("+CATM", [] | [Some(0)] | [Some(0), None | Some(1)]) => Self::TestMode(false),
            ("+CATM", [Some(1), Some(1)]) => Self::TestMode(true),
            ("+CATM", _) => malformed("+CATM", "0, or 1 with test loop mode 1"),
            ("+CCUTLE", [Some(1)] | [Some(1), None | Some(0 | 1), ..]) => Self::LoopE(false),
            ("+CCUTLE", [Some(0)] | [Some(0), Some(1), ..]) => Self::LoopE(true),
            ("+CCUTLE", [Some(0), Some(0), Some(1), Some(..=LONGEST), Some(_), ..]) => Self::LoopE(true),
            ("+CCUTLE", _) => malformed(
                "+CCUTLE",
                "a status and a direction of 0 or 1, and to receive, format 1, a length and a monitor list",
            ),
            ("+CUSPCREQ", _) => Self::Counters,
            ("+CUTCR", _) => Self::Other("+CUTCR"),
            ("+CCBRREQ", [] | [Some(0 | 1)]) => Self::Other("+CCBRREQ"),
            ("+CCBRREQ", _) => malformed("+CCBRREQ", "a PC5 type of 0 or 1"),
            ("+CV2XDTS", [Some(0), ..]) => Self::Other("+CV2XDTS"),
            ("+CV2XDTS", [Some(1), Some(..=LONGEST), Some(..=LONGEST)])
            | ("+CV2XDTS", [Some(1), Some(..=LONGEST), Some(..=LONGEST), None | Some(0 | 1)]) => {
                Self::Other("+CV2XDTS")
            }
            ("+CV2XDTS", _) => malformed("+CV2XDTS", "0, or 1 with a size, a period and a PC5 type of 0 or 1"),
            ("+CSPSAIR", [Some(0..=3)]) => Self::Other("+CSPSAIR"),
            ("+CSPSAIR", _) => malformed("+CSPSAIR", "an interface from 0 to 3"),
            _ => return None,
        })
    }
}
