//! RLC headers (TS 36.322 6.2.1, TS 38.322 6.2.2).

use super::mode::Mode;
use crate::asn1::Bits;

pub(super) enum Pdu<'a> {
    Data(Data<'a>),
    /// A length indicator is 0, or goes past the data.
    Invalid {
        sn: u32,
    },
    Status(Status),
}

/// Everything before `ack` has arrived, but for the runs of PDUs in `nacks`: each a first number and a length.
pub(crate) struct Status {
    pub ack: u32,
    pub nacks: Vec<(u32, u8)>,
}

/// A data PDU, or a segment of one (LTE) or of an SDU (NR).
pub(super) struct Data<'a> {
    /// `None` for a whole SDU in NR's unacknowledged mode.
    pub sn: Option<u32>,
    pub offset: usize,
    pub is_last: bool,
    /// LTE: where in `octets` an SDU begins or ends.
    pub edges: Vec<usize>,
    pub octets: &'a [u8],
}

pub(super) fn parse(mode: Mode, pdu: &[u8]) -> Option<Pdu<'_>> {
    let mut bits = Bits::new(pdu);
    if mode.acknowledged && !bits.flag()? {
        return status(mode, bits).map(Pdu::Status);
    }
    let data = if mode.nr { nr(mode, bits) } else { lte(mode, bits) }.filter(|data| !data.octets.is_empty())?;
    let is_valid = data.edges.is_sorted_by(|one, next| one < next) && data.edges.last() <= Some(&data.octets.len());
    Some(if is_valid { Pdu::Data(data) } else { Pdu::Invalid { sn: data.sn? } })
}

/// TS 36.322 6.2.1.6, TS 38.322 6.2.2.5.
fn status(mode: Mode, mut bits: Bits<'_>) -> Option<Status> {
    let sn_bits = usize::from(mode.sn_bits);
    bits.take(3).filter(|&kind| kind == 0)?;
    let (ack, mut more, mut nacks) = (bits.take(sn_bits)? as u32, bits.flag()?, Vec::new());
    while more {
        if mode.nr {
            bits.align();
        }
        let sn = bits.take(sn_bits)? as u32;
        more = bits.flag()?;
        let (has_offsets, has_range) = (bits.flag()?, mode.nr && bits.flag()?);
        if mode.nr {
            bits.align();
        }
        bits.skip(usize::from(has_offsets) * if sn_bits == 10 { 30 } else { 32 })?;
        nacks.push((sn, if has_range { bits.take(8)? as u8 } else { 1 }));
    }
    Some(Status { ack, nacks })
}

fn nr(mode: Mode, mut bits: Bits<'_>) -> Option<Data<'_>> {
    bits.skip(mode.acknowledged.into())?;
    let (is_continued, goes_on) = (bits.flag()?, bits.flag()?);
    let mut sn = None;
    if mode.acknowledged || is_continued || goes_on {
        bits.skip(if matches!((mode.acknowledged, mode.sn_bits), (true, 18) | (false, 12)) { 2 } else { 0 })?;
        sn = Some(bits.take(mode.sn_bits.into())? as u32);
    }
    let offset = if is_continued { bits.take(16)? as usize } else { 0 };
    Some(Data { sn, offset, is_last: !goes_on, edges: Vec::new(), octets: bits.rest() })
}

fn lte(mode: Mode, mut bits: Bits<'_>) -> Option<Data<'_>> {
    let is_segment = mode.acknowledged && bits.flag()?;
    bits.skip(if mode.acknowledged { 1 } else { 3 * usize::from(mode.sn_bits == 10) })?;
    let (is_continued, goes_on, mut extended) = (bits.flag()?, bits.flag()?, bits.flag()?);
    let is_long = mode.sn_bits == 16;
    let early_flag = is_long && bits.take(2)? & 2 != 0;
    let sn = Some(bits.take(mode.sn_bits.into())? as u32);
    let (is_last, offset) = match (is_segment, is_long) {
        (false, _) => (true, 0),
        (true, true) => (early_flag, bits.take(16)? as usize),
        (true, false) => (bits.flag()?, bits.take(15)? as usize),
    };
    let (mut edges, mut end) = (Vec::from_iter((!is_continued).then_some(0)), 0);
    while extended {
        extended = bits.flag()?;
        end += bits.take(if mode.long_li { 15 } else { 11 })? as usize;
        edges.push(end);
    }
    let octets = bits.rest();
    edges.extend((!goes_on).then_some(octets.len()));
    Some(Data { sn, offset, is_last, edges, octets })
}
