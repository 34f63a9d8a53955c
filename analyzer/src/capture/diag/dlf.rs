//! `.dlf`: records end to end, with nothing between them.

use std::io::BufRead;

use super::record::{Header, Kind, u16_at};
use super::signalling::Signalling;
use crate::capture::format::{Error, Format, Head};
use crate::capture::input::Input;
use crate::capture::output::Output;

/// This many records in a row show a file to be a log, and as many odd ones that the reader has lost its place.
const CHAIN: usize = 4;

pub(crate) struct Dlf;

impl Format for Dlf {
    fn recognises(&self, head: &Head<'_>) -> bool {
        let (mut rest, mut plausible, mut odd, mut has_signalling) = (head.octets, 0, 0, false);
        while let Some(header) = Header::parse(rest).filter(|header| header.len >= Header::LEN && odd < 2)
            && let Some(next) = rest.get(header.len..)
        {
            if header.is_plausible() {
                plausible += 1;
                has_signalling |= Kind::of(header.code).is_some();
            } else {
                odd += 1;
            }
            rest = next;
        }
        // Text in UTF-16 has chains of small numbers too.
        let is_short_log = plausible > odd && (has_signalling || head.is_whole && rest.is_empty());
        !head.is_text && (plausible >= CHAIN || is_short_log)
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let (mut signalling, mut odd) = (Signalling::new(output), 0);
        while signalling.output.is_open() && !input.peek(Header::LEN).is_empty() {
            let Some(header) = Header::parse(input.available()) else {
                if u16_at(input.available(), 2).and_then(Kind::of).is_some() {
                    signalling.lost(&format!("the file ends inside the record at {}", input.place()));
                }
                break;
            };
            odd = if header.is_plausible() { 0 } else { odd + 1 };
            if header.len < Header::LEN || odd == CHAIN {
                signalling.lost(&format!("no record starts at {}; the rest of the file is not read", input.place()));
                break;
            }
            let Some(record) = input.peek(header.len).get(..header.len) else {
                if odd > 0 || Kind::of(header.code).is_some() {
                    signalling.lost(&format!("the file ends inside the record at {}", input.place()));
                }
                break;
            };
            signalling.record(1, record);
            input.consume(header.len);
        }
        signalling.finish();
        Ok(())
    }
}
