//! Mobile identities (TS 24.301 9.9.3.12 and 9.9.2.3, TS 24.501 9.11.3.4).

use crate::{Imsi, Plmn, System};

/// What an identity tells. A concealed SUCI tells only its home network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Identity {
    pub imsi: Option<Imsi>,
    pub tmsi: Option<u32>,
    pub plmn: Option<Plmn>,
}

/// The digits of some octets, the low half of each first, up to any filler.
fn digits(octets: &[u8]) -> impl Iterator<Item = u8> + '_ {
    octets.iter().flat_map(|octet| [octet & 0xf, octet >> 4]).take_while(|&digit| digit != 0xf)
}

impl Identity {
    pub(crate) fn parse(value: &[u8], system: System) -> Self {
        let plmn = value.get(1..).and_then(<[u8]>::first_chunk).copied().map(Plmn);
        let tmsi = value.last_chunk().copied().map(u32::from_be_bytes);
        match (system, value.first().map(|first| first & 7), value.len()) {
            (System::Eps, Some(1), _) => Self { imsi: Imsi::from_digits(digits(value).skip(1)), ..Self::default() },
            (System::Eps, Some(6), 11) | (System::FiveGs, Some(2), 11) => Self { imsi: None, tmsi, plmn },
            (System::Eps, Some(4), 5) | (System::FiveGs, Some(4), 7) => Self { tmsi, ..Self::default() },
            // A SUCI whose SUPI is an IMSI.
            (System::FiveGs, Some(1), 9..) if value[0] & 0x70 == 0 => {
                let [[c1, c2, c3], [n1, n2, n3]] = plmn.map_or([[0xf; 3]; 2], |plmn| [plmn.mcc(), plmn.mnc()]);
                let home = [c1, c2, c3, n1, n2, n3].into_iter().filter(|&digit| digit != 0xf);
                let imsi = Imsi::from_digits(home.chain(digits(&value[8..])));
                Self { imsi: imsi.filter(|_| value[6] & 0xf == 0), tmsi: None, plmn }
            }
            _ => Self::default(),
        }
    }
}
