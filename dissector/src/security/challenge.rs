//! From an authentication to KASME or KAMF (annex A of TS 33.401 and of TS 33.501).

use arrayvec::ArrayVec;
use hmac::Mac;
use milenage::Milenage;

use super::kdf::{kdf, keyed_hmac};
use super::keyring::{Subscriber, UsimAlgorithm};
use crate::nas::Body;
use crate::{Plmn, System};

/// What an AUTHENTICATION REQUEST holds.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Challenge {
    pub system: System,
    pub rand: [u8; 16],
    pub autn: [u8; 16],
    pub abba: ArrayVec<u8, 8>,
    /// EAP-AKA': the serving network name of AT_KDF_INPUT.
    pub eap_network: Option<Box<[u8]>>,
}

/// The value of an attribute of an EAP-AKA' request, from its third octet on (RFC 4187 8.1).
fn attribute(packet: &[u8], wanted: u8) -> Option<&[u8]> {
    const AKA_PRIME: u8 = 50;
    let [1, _, _, _, AKA_PRIME, _, _, _, rest @ ..] = packet else { return None };
    let mut rest = rest;
    loop {
        let (found, after) = rest.split_at_checked(4 * usize::from(*rest.get(1)?).max(1))?;
        if found[0] == wanted {
            return Some(&found[2..]);
        }
        rest = after;
    }
}

impl Challenge {
    pub(super) fn parse(request: &Body<'_>) -> Option<Self> {
        let (system, mut abba, mut eap_network) = (request.system(), ArrayVec::new(), None);
        let (rand, autn) = match (system, request.element(0x78)) {
            (System::Eps, _) => (request.mandatory[1], request.mandatory[2]),
            (System::FiveGs, None) => (request.element(0x21)?, request.element(0x20)?),
            (System::FiveGs, Some(eap)) => {
                let (len, name) = attribute(eap, 23)?.split_first_chunk()?;
                eap_network = Some(name.get(..u16::from_be_bytes(*len).into())?.into());
                (attribute(eap, 1)?.get(2..)?, attribute(eap, 2)?.get(2..)?)
            }
        };
        if system == System::FiveGs {
            abba.try_extend_from_slice(request.mandatory[1]).ok()?;
        }
        Some(Self { system, rand: rand.try_into().ok()?, autn: autn.try_into().ok()?, abba, eap_network })
    }

    /// CK and IK, where the AUTN is one that this USIM accepts.
    pub(super) fn answer(&self, subscriber: &Subscriber) -> Option<[u8; 32]> {
        let (k, autn) = (*subscriber.k.octets(), &self.autn);
        let sqn = |ak: &[u8]| -> [u8; 6] { std::array::from_fn(|at| autn[at] ^ ak[at]) };
        let amf = [autn[6], autn[7]];
        let (ck, ik) = match &subscriber.algorithm {
            UsimAlgorithm::Test => {
                let x = u128::from_be_bytes(k) ^ u128::from_be_bytes(self.rand);
                let octets = x.to_be_bytes();
                let mut mac = sqn(&octets[3..]).into_iter().chain(amf).zip(octets).map(|(field, x)| field ^ x);
                mac.by_ref().eq(autn[8..].iter().copied()).then_some(())?;
                (x.rotate_left(8).to_be_bytes(), x.rotate_left(16).to_be_bytes())
            }
            UsimAlgorithm::MilenageOp(operator) | UsimAlgorithm::MilenageOpc(operator) => {
                let is_op = matches!(subscriber.algorithm, UsimAlgorithm::MilenageOp(_));
                let mut milenage =
                    if is_op { Milenage::new_with_op } else { Milenage::new_with_opc }(k, *operator.octets());
                let (_, ck, ik, ak) = milenage.f2345(&self.rand);
                (milenage.f1(&self.rand, &sqn(&ak), &amf) == autn[8..]).then_some((ck, ik))?
            }
        };
        Some(std::array::from_fn(|at| if at < 16 { ck[at] } else { ik[at - 16] }))
    }

    pub(super) fn kasme(&self, ck_ik: &[u8; 32], plmn: Plmn) -> [u8; 32] {
        kdf(ck_ik, 0x10, &[&plmn.0, &self.autn[..6]])
    }

    /// KSEAF in 5G AKA.
    pub(super) fn kseaf(&self, ck_ik: &[u8; 32], plmn: Plmn) -> [u8; 32] {
        let [first, second, third] = plmn.mnc();
        let mnc = if third == 0xf { [0, first, second] } else { [first, second, third] };
        let mut network = *b"5G:mnc000.mcc000.3gppnetwork.org";
        for (at, digits) in [(6, mnc), (13, plmn.mcc())] {
            network[at..at + 3].copy_from_slice(&digits.map(|digit| b'0' + digit));
        }
        kdf(&kdf(ck_ik, 0x6a, &[&network, &self.autn[..6]]), 0x6c, &[&network])
    }

    /// KSEAF in EAP-AKA'. KAUSF is the first half of EMSK, which starts at octet 144 of MK (RFC 5448 3.3).
    pub(super) fn eap_kseaf(&self, ck_ik: &[u8; 32], network: &[u8], identity: [&[u8]; 2]) -> [u8; 32] {
        let master = eap_master_key(&kdf(ck_ik, 0x20, &[network, &self.autn[..6]]), identity);
        kdf(&std::array::from_fn(|at| master[144 + at]), 0x6c, &[network])
    }

    pub(super) fn kamf(&self, kseaf: &[u8; 32], supi: &[u8]) -> [u8; 32] {
        kdf(kseaf, 0x6d, &[supi, &self.abba])
    }
}

/// The start of MK, from CK' and IK' and an identity in two parts.
pub(super) fn eap_master_key(ck_ik: &[u8; 32], identity: [&[u8]; 2]) -> ArrayVec<u8, 192> {
    let keyed = keyed_hmac(&std::array::from_fn(|at| ck_ik[at ^ 16]));
    let mut master = ArrayVec::new();
    for round in 1..=6 {
        let parts = [&master[master.len().saturating_sub(32)..], b"EAP-AKA'", identity[0], identity[1], &[round]];
        let block = parts.into_iter().fold(keyed.clone(), Mac::chain_update).finalize().into_bytes();
        master.extend(block);
    }
    master
}
