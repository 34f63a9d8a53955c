//! The 3GPP terms that every layer shares.

use std::fmt;
use std::str::FromStr;

/// Which way a message travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// UE to SS. As a number it is 0, the DIRECTION input of the security algorithms.
    Uplink = 0,
    /// SS to UE.
    Downlink = 1,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        if self == Self::Uplink { Self::Downlink } else { Self::Uplink }
    }

    /// `ul` or `dl`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uplink => "ul",
            Self::Downlink => "dl",
        }
    }
}

/// The core network, which decides the NAS envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum System {
    /// TS 24.301.
    Eps,
    /// TS 24.501.
    FiveGs,
}

/// The radio access technology.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rat {
    /// E-UTRA.
    Lte,
    /// NB-IoT.
    NbIot,
    /// NR.
    Nr,
}

/// The lowest 3GPP layer that a capture records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Carrier {
    /// TS 36.413.
    S1ap,
    /// TS 38.413.
    Ngap,
    /// TS 38.473.
    F1ap,
    /// NAS with nothing under it.
    Nas,
    /// RRC with nothing under it.
    Rrc(Rat),
    /// PDCP in Wireshark's framing.
    Pdcp(Rat),
    /// RLC in Wireshark's framing.
    Rlc(Rat),
    /// MAC in Wireshark's framing.
    Mac(Rat),
    /// UERANSIM's radio link simulation.
    Rls,
}

impl Carrier {
    /// The name in reports, such as `ngap` or `lte-rrc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::S1ap => "s1ap",
            Self::Ngap => "ngap",
            Self::F1ap => "f1ap",
            Self::Nas => "nas",
            Self::Rrc(Rat::Lte) => "lte-rrc",
            Self::Rrc(Rat::NbIot) => "nbiot-rrc",
            Self::Rrc(Rat::Nr) => "nr-rrc",
            Self::Pdcp(Rat::Nr) => "nr-pdcp",
            Self::Pdcp(_) => "lte-pdcp",
            Self::Rlc(Rat::Nr) => "nr-rlc",
            Self::Rlc(_) => "lte-rlc",
            Self::Mac(Rat::Nr) => "nr-mac",
            Self::Mac(_) => "lte-mac",
            Self::Rls => "rls",
        }
    }

    /// Whether RRC messages can be seen on it.
    pub fn shows_rrc(self) -> bool {
        !matches!(self, Self::S1ap | Self::Ngap | Self::Nas)
    }
}

/// A PLMN identity in the NAS layout of TS 24.008 10.5.1.3, which is also the input of the key
/// derivations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Plmn(pub [u8; 3]);

impl Plmn {
    /// 001-01, the network of test systems.
    pub(crate) const TEST: Self = Self([0x00, 0xf1, 0x10]);

    /// From three MCC digits and three MNC digits, the last being 0xf in a two-digit MNC.
    pub(crate) fn from_digits(mcc: [u8; 3], mnc: [u8; 3]) -> Self {
        Self([mcc[1] << 4 | mcc[0], mnc[2] << 4 | mcc[2], mnc[1] << 4 | mnc[0]])
    }

    /// The MCC's digits.
    pub(crate) fn mcc(self) -> [u8; 3] {
        [self.0[0] & 0xf, self.0[0] >> 4, self.0[1] & 0xf]
    }

    /// The MNC's digits, the last being 0xf where there are two.
    pub(crate) fn mnc(self) -> [u8; 3] {
        [self.0[2] & 0xf, self.0[2] >> 4, self.0[1] >> 4]
    }

    /// Whether every digit is decimal, the filler of a two-digit MNC aside.
    pub fn is_bcd(self) -> bool {
        let [first, second, third] = self.mnc();
        self.mcc().iter().chain(&[first, second]).all(|&digit| digit < 10) && (third < 10 || third == 0xf)
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([c1, c2, c3], [n1, n2, n3]) = (self.mcc(), self.mnc());
        write!(f, "{c1:x}{c2:x}{c3:x}-{n1:x}{n2:x}")?;
        if n3 != 0xf {
            write!(f, "{n3:x}")?;
        }
        Ok(())
    }
}

impl FromStr for Plmn {
    type Err = &'static str;

    /// Reads `001-01`, `001 01`, `001/01` or `00101`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "a PLMN is a three-digit MCC and a two- or three-digit MNC, such as 001-01";
        let (mcc, mnc) = text.trim().split_at_checked(3).ok_or(FORM)?;
        let mnc = mnc.trim_start_matches(['-', ' ', '/']);
        let digits: Option<Vec<u8>> =
            mcc.bytes().chain(mnc.bytes()).map(|c| c.is_ascii_digit().then(|| c - b'0')).collect();
        match digits.ok_or(FORM)?[..] {
            [c1, c2, c3, n1, n2] => Ok(Self::from_digits([c1, c2, c3], [n1, n2, 0xf])),
            [c1, c2, c3, n1, n2, n3] => Ok(Self::from_digits([c1, c2, c3], [n1, n2, n3])),
            _ => Err(FORM),
        }
    }
}

/// An IMSI of 6 to 15 digits (TS 23.003 2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Imsi {
    ascii: [u8; 15],
    len: u8,
}

impl Imsi {
    /// From digit values, or `None` where one is not decimal or their number is wrong.
    pub(crate) fn from_digits(digits: impl IntoIterator<Item = u8>) -> Option<Self> {
        let mut imsi = Self { ascii: [0; 15], len: 0 };
        digits.into_iter().try_for_each(|digit| {
            *imsi.ascii.get_mut(usize::from(imsi.len))? = (digit < 10).then(|| b'0' + digit)?;
            imsi.len += 1;
            Some(())
        })?;
        (imsi.len >= 6).then_some(imsi)
    }

    /// Its home network, with an MNC of two digits and of three.
    pub(crate) fn home_plmns(&self) -> [Plmn; 2] {
        let [c1, c2, c3, n1, n2, n3] = std::array::from_fn(|at| self.ascii[at] - b'0');
        [0xf, n3].map(|n3| Plmn::from_digits([c1, c2, c3], [n1, n2, n3]))
    }

    /// The digits in ASCII.
    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.ascii[..usize::from(self.len)]
    }
}

impl fmt::Display for Imsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(self.as_bytes()))
    }
}

impl FromStr for Imsi {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::from_digits(text.bytes().map(|c| c.wrapping_sub(b'0'))).ok_or("an IMSI is 6 to 15 decimal digits")
    }
}
