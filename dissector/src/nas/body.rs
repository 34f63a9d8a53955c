//! Splits a plain message into its elements (TS 24.007 11.2).

use nom::bytes::complete::take;
use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u16};
use nom::{IResult, Parser};

use super::table::{self, Row};
use crate::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protocol {
    Emm,
    Esm,
    Mm5g,
    Sm5g,
}

pub(crate) struct Body<'a> {
    pub protocol: Protocol,
    pub(super) row: &'static Row,
    /// The EPS bearer or PDU session identity of a session management message.
    pub(super) session: u8,
    /// Its procedure transaction identity.
    pub(super) pti: u8,
    /// Those that are cut short are empty.
    pub mandatory: [&'a [u8]; 4],
    /// `None` where the mandatory part is cut short.
    optional: Option<&'a [u8]>,
}

fn value(format: u8, input: &[u8]) -> IResult<&[u8], &[u8], ()> {
    match format {
        b'L' => length_data(be_u8).parse(input),
        b'E' => length_data(be_u16).parse(input),
        b'R' => take(16usize).parse(input),
        _ => take(1usize).parse(input),
    }
}

impl<'a> Body<'a> {
    #[inline]
    pub(crate) fn parse(plain: &'a [u8]) -> Option<Self> {
        let find = |rows: &'static [Row], wanted| {
            Some(&rows[rows.binary_search_by_key(&wanted, |row| row.message_type).ok()?])
        };
        let (protocol, session, row, rest) = match *plain {
            [0x7e, 0, kind, ref rest @ ..] => (Protocol::Mm5g, 0, find(table::MM_5G, kind)?, rest),
            [0x2e, session, _, kind, ref rest @ ..] => (Protocol::Sm5g, session, find(table::SM_5G, kind)?, rest),
            [0x07, 0x45, ref rest @ ..] if rest.get(1).is_some_and(|len| (4..=11).contains(len)) => {
                (Protocol::Emm, 0, &table::UE_DETACH_REQUEST, rest)
            }
            [0x07, kind, ref rest @ ..] => (Protocol::Emm, 0, find(table::EMM, kind)?, rest),
            [0xc7, _, _, _] => (Protocol::Emm, 0, &table::SERVICE_REQUEST, &plain[1..]),
            [first, _, kind, ref rest @ ..] if first & 0xf == 2 => {
                (Protocol::Esm, first >> 4, find(table::ESM, kind)?, rest)
            }
            _ => return None,
        };
        let mut mandatory = [&[][..]; 4];
        let optional = row.mandatory.iter().zip(&mut mandatory).try_fold(rest, |rest, (&format, element)| {
            value(format, rest).ok().map(|(rest, found)| {
                *element = found;
                rest
            })
        });
        let pti = match protocol {
            Protocol::Esm => plain[1],
            Protocol::Sm5g => plain[2],
            Protocol::Emm | Protocol::Mm5g => 0,
        };
        Some(Self { protocol, row, session, pti, mandatory, optional })
    }

    pub(crate) fn message_type(&self) -> u8 {
        self.row.message_type
    }

    pub(crate) fn system(&self) -> System {
        if matches!(self.protocol, Protocol::Emm | Protocol::Esm) { System::Eps } else { System::FiveGs }
    }

    /// Whether it can stand directly in this system's envelope.
    pub(super) fn fits(&self, system: System) -> bool {
        self.system() == system && self.protocol != Protocol::Sm5g && !std::ptr::eq(self.row, &table::SERVICE_REQUEST)
    }

    /// The first octet of a mandatory element.
    pub(crate) fn octet(&self, index: usize) -> Option<u8> {
        self.mandatory[index].first().copied()
    }

    /// Splits off one optional element, as its identifier and its value.
    fn next(&self, input: &'a [u8]) -> Option<(&'a [u8], u8, &'a [u8])> {
        let (&identifier, rest) = input.split_first()?;
        let first_long = if self.system() == System::Eps { 0x78 } else { 0x70 };
        let (rest, found) = match self.row.fixed.iter().find(|fixed| fixed.0 == identifier) {
            _ if identifier >= 0x80 => (rest, &input[..1]),
            Some(&(_, len)) => take::<_, _, ()>(len).parse(rest).ok()?,
            None => value(if identifier >= first_long { b'E' } else { b'L' }, rest).ok()?,
        };
        Some((rest, identifier, found))
    }

    /// The value of an optional element.
    pub(crate) fn element(&self, wanted: u8) -> Option<&'a [u8]> {
        let mut input = self.optional?;
        loop {
            let (rest, identifier, found) = self.next(input)?;
            if identifier == wanted {
                return Some(found);
            }
            input = rest;
        }
    }

    /// Whether its elements end where it does.
    pub(super) fn is_exact(&self) -> bool {
        // ESM's header is loose, but a transaction's messages name no bearer, and a bearer's do (TS 24.301 6.2).
        let is_misaddressed = self.protocol == Protocol::Esm
            && matches!((self.message_type(), self.session), (..=0xce, 0) | (0xd0..=0xda | 0xdc, 1..));
        let Some(mut input) = self.optional.filter(|_| !is_misaddressed) else { return false };
        while let Some((rest, ..)) = self.next(input) {
            input = rest;
        }
        input.is_empty()
    }
}
