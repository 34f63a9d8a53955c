//! The security header around a NAS message (TS 24.301 9.1, TS 24.501 9.1).

use nom::Parser;
use nom::number::complete::{be_u8, be_u32};

use crate::System;

/// The security header type (TS 24.301 9.3.1, TS 24.501 9.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecurityHeader(pub u8);

impl SecurityHeader {
    /// No protection.
    pub const PLAIN: Self = Self(0);
    /// Integrity protected and ciphered.
    pub const CIPHERED: Self = Self(2);
    pub(crate) const NEW_CONTEXT: Self = Self(3);
    pub(crate) const SERVICE_REQUEST: Self = Self(12);

    /// Its meaning.
    pub fn name(self) -> &'static str {
        match self.0 {
            0 => "plain",
            1 => "integrity protected",
            2 => "integrity protected and ciphered",
            3 => "integrity protected, new context",
            4 => "integrity protected and ciphered, new context",
            5 => "integrity protected and partly ciphered",
            12..=15 => "service request",
            _ => "reserved",
        }
    }

    /// Whether the whole body is under the ciphering algorithm.
    pub fn is_ciphered(self) -> bool {
        matches!(self.0, 2 | 4)
    }
}

/// A NAS PDU split into its security header and body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    /// The whole PDU.
    pub pdu: &'a [u8],
    /// `None` for a bare TMC message, which fits either.
    pub system: Option<System>,
    /// `PLAIN` for a message with no envelope, a bare TMC or ESM message included.
    pub header: SecurityHeader,
    /// The message authentication code, or 0 in a plain message.
    pub mac: u32,
    /// The sequence number, or 0 in a plain message.
    pub sequence: u8,
    /// What follows the header. For a plain message and an EPS SERVICE REQUEST, the whole PDU.
    pub body: &'a [u8],
}

impl<'a> Envelope<'a> {
    /// Splits a PDU, or gives `None` where it is no NAS.
    #[inline(always)]
    pub fn parse(pdu: &'a [u8]) -> Option<Self> {
        let plain = |system| Self { pdu, system, header: SecurityHeader::PLAIN, mac: 0, sequence: 0, body: pdu };
        let (system, header, rest) = match *pdu {
            [0x7e, kind, ref rest @ ..] => (System::FiveGs, kind & 0xf, rest),
            [0x2e, _, _, _, ..] => return Some(plain(Some(System::FiveGs))),
            [first, ..] if first & 0xf == 0xf => return Some(plain(None)),
            [first, _, _, ..] if first & 0xf == 2 => return Some(plain(Some(System::Eps))),
            [first @ 0xc0..=0xff, number, high, low] if first & 0xf == 7 => {
                let (header, mac) = (SecurityHeader::SERVICE_REQUEST, u16::from_be_bytes([high, low]).into());
                return Some(Self { header, mac, sequence: number & 0x1f, ..plain(Some(System::Eps)) });
            }
            [first, ref rest @ ..] if first & 0xf == 7 => (System::Eps, first >> 4, rest),
            _ => return None,
        };
        match (header, system) {
            (0, _) if !rest.is_empty() => Some(plain(Some(system))),
            (1..=4, _) | (5, System::Eps) => {
                let (body, (mac, sequence)) = (be_u32::<_, ()>, be_u8).parse(rest).ok()?;
                let envelope = Self { pdu, system: Some(system), header: SecurityHeader(header), mac, sequence, body };
                (!body.is_empty()).then_some(envelope)
            }
            _ => None,
        }
    }

    /// What the MAC covers.
    pub(crate) fn signed(&self) -> &'a [u8] {
        match self.header {
            SecurityHeader::SERVICE_REQUEST => &self.pdu[..2],
            _ => &self.pdu[(self.pdu.len() - self.body.len()).saturating_sub(1)..],
        }
    }
}
