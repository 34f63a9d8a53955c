//! The frames of an export, in a temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use tmc_analyzer::dissector::Direction;

use super::pdu::Pdu;

/// What a frame holds. Of those that come from one frame of the source, the greatest gets its findings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Other,
    Packet,
    Rrc,
    Nas,
    Tmc,
}

const CONTENTS: [Content; 5] = [Content::Other, Content::Packet, Content::Rrc, Content::Nas, Content::Tmc];
const DIRECTIONS: [Option<Direction>; 3] = [Some(Direction::Uplink), Some(Direction::Downlink), None];

pub struct Record {
    /// Its place in the spool, from 0.
    pub index: u64,
    pub content: Content,
    /// Stands for its UE, whose number can still change.
    pub owner: u64,
    /// Its frame in the source.
    pub frame: u64,
    pub nanoseconds: u64,
    pub pdu: Pdu,
    /// Empty where there is none.
    pub comment: String,
}

pub struct Spool(BufWriter<File>);

impl Spool {
    pub fn new() -> io::Result<Self> {
        Ok(Self(BufWriter::with_capacity(1 << 16, tempfile::tempfile()?)))
    }

    pub fn add(&mut self, record: &Record) -> io::Result<()> {
        let Record { index, content, owner, frame, nanoseconds, ref pdu, ref comment } = *record;
        let direction = pdu.direction.map_or(2, |direction| direction as u64);
        let (pdu_len, comment_len) = (pdu.octets.len() as u64, comment.len() as u64);
        let head = [index, content as u64, owner, frame, nanoseconds, direction, pdu_len, comment_len];
        self.0.write_all(head.map(u64::to_ne_bytes).as_flattened())?;
        self.0.write_all(&pdu.octets)?;
        self.0.write_all(comment.as_bytes())
    }

    /// Every record so far, from the first.
    pub fn records(&mut self) -> io::Result<impl Iterator<Item = io::Result<Record>> + '_> {
        self.0.rewind()?;
        let mut file = BufReader::with_capacity(1 << 16, self.0.get_ref());
        Ok(std::iter::from_fn(move || read(&mut file).transpose()))
    }
}

fn read(file: &mut impl BufRead) -> io::Result<Option<Record>> {
    if file.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut head = [[0; 8]; 8];
    file.read_exact(head.as_flattened_mut())?;
    let [index, content, owner, frame, nanoseconds, direction, pdu_len, comment_len] = head.map(u64::from_ne_bytes);
    let mut pdu = Pdu { direction: DIRECTIONS[direction as usize], octets: vec![0; pdu_len as usize] };
    file.read_exact(&mut pdu.octets)?;
    let comment = io::read_to_string(file.take(comment_len))?;
    Ok(Some(Record { index, content: CONTENTS[content as usize], owner, frame, nanoseconds, pdu, comment }))
}
