//! pcap and pcapng files, alone or joined with `cat`.

mod classic;
mod ng;
mod reader;

use super::format::{Error, Format, Head};
use super::input::Input;
use super::output::Output;
use reader::{Kind, Reader, Stop};

pub(super) struct Pcap;

impl Format for Pcap {
    fn recognises(&self, head: &Head<'_>) -> bool {
        Kind::of(head.octets).is_some()
    }

    fn read(&self, input: &mut Input<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let mut reader = Reader { input, output, frames: 0 };
        let cause = loop {
            let Err(stop) = match Kind::of(reader.input.available()) {
                Some(Kind::Classic) => reader.pcap(),
                _ => reader.pcapng(),
            };
            let place = reader.input.place();
            match (stop, reader.input.take_error()) {
                (Stop::NextFile, None) => {}
                (Stop::Done, _) => return Ok(()),
                (Stop::Corrupt(cause), _) => break format!("{cause} at {place}; the rest of the file is not read"),
                (_, Some(error)) => break format!("reading stops at {place}: {error}"),
                (Stop::Cut(part), None) => break format!("the file ends inside the {part} at {place}"),
            }
        };
        reader.output.damaged(reader.frames + 1, &cause);
        Ok(())
    }
}
