//! gzip, zstd and lz4 streams of any number of members.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::input::Input;
use super::sniff::{Compression, Format, MAGIC_LEN};

/// Reads the members one after another. Where one is damaged, what came before the fault is read first.
pub(super) struct Decompressor<'a>(Option<State<'a>>);

enum State<'a> {
    Between(Input<'a>),
    Gzip(Box<GzDecoder<Input<'a>>>),
    Zstd(Box<Zstd>, Input<'a>),
    Lz4 { decoder: Box<lz4_flex::frame::FrameDecoder<Input<'a>>>, has_end_mark: bool },
}

impl<'a> Decompressor<'a> {
    pub(super) fn new(input: Input<'a>) -> Self {
        Self(Some(State::Between(input)))
    }
}

impl Read for Decompressor<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(mut state) = self.0.take() {
            let len = state.read(into)?;
            if len > 0 || into.is_empty() {
                self.0 = Some(state);
                return Ok(len);
            }
            self.0 = match state {
                State::Between(input) => State::begin(input)?,
                State::Gzip(decoder) => Some(State::Between(decoder.into_inner())),
                State::Zstd(_, input) => Some(State::Between(input)),
                State::Lz4 { decoder, .. } => Some(State::Between(decoder.into_inner())),
            };
        }
        Ok(0)
    }
}

impl<'a> State<'a> {
    /// Starts on the next member, if there is one.
    fn begin(mut input: Input<'a>) -> io::Result<Option<Self>> {
        // Tape and block devices pad with zeros.
        while input.fill_buf()?.first() == Some(&0) {
            input.consume(1);
        }
        let head = input.peek(MAGIC_LEN);
        if head.is_empty() {
            return Ok(None);
        }
        let Some(Format::Compressed(compression)) = Format::of(head) else {
            return Err(io::Error::other("the compressed data is followed by something else"));
        };
        Ok(Some(match compression {
            Compression::Gzip => Self::Gzip(Box::new(GzDecoder::new(input))),
            Compression::Zstd => {
                let mut decoder = FrameDecoder::new();
                decoder.init(&mut input).map_err(|error| fault("zstd", &input, &error))?;
                Self::Zstd(Box::new(Zstd { decoder, fault: None }), input)
            }
            Compression::Lz4 | Compression::LegacyLz4 => Self::Lz4 {
                decoder: Box::new(lz4_flex::frame::FrameDecoder::new(input)),
                has_end_mark: compression == Compression::Lz4,
            },
            Compression::Skippable => {
                skip_frame(&mut input).map_err(|error| fault("compressed", &input, &error))?;
                Self::Between(input)
            }
        }))
    }

    /// Reads from the current member. 0 is its end.
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Between(_) => Ok(0),
            Self::Gzip(decoder) => decoder.read(into).map_err(|error| fault("gzip", decoder.get_ref(), &error)),
            Self::Zstd(member, input) => member.read(input, into),
            Self::Lz4 { decoder, has_end_mark } => match decoder.read(into) {
                // The decoder takes an input that ends between two blocks for a whole one.
                Ok(0) if *has_end_mark && decoder.get_ref().ended() => Err(ErrorKind::UnexpectedEof.into()),
                result => result,
            }
            .map_err(|error| fault("lz4", decoder.get_ref(), &error)),
        }
    }
}

/// Steps over a skippable frame (RFC 8878 3.1.2), which lz4 has too.
fn skip_frame(input: &mut Input<'_>) -> io::Result<()> {
    let mut header = [0; 8];
    input.read_exact(&mut header)?;
    let len = u64::from_le_bytes(header) >> 32;
    let skipped = io::copy(&mut input.take(len), &mut io::sink())?;
    if skipped == len { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
}

fn fault(format: &str, input: &Input<'_>, error: &dyn std::error::Error) -> io::Error {
    io::Error::other(if input.ended() && input.available().is_empty() {
        format!("the {format} stream is cut short")
    } else {
        format!("the {format} stream is corrupt ({error})")
    })
}

/// One zstd frame.
struct Zstd {
    decoder: FrameDecoder,
    fault: Option<io::Error>,
}

impl Zstd {
    /// An empty last block and room for a checksum (RFC 8878 3.1.1.2).
    const END: &[u8] = &[1, 0, 0, 0, 0, 0, 0];

    fn read(&mut self, input: &mut Input<'_>, into: &mut [u8]) -> io::Result<usize> {
        let one_block = || BlockDecodingStrategy::UptoBlocks(1);
        while self.decoder.can_collect() == 0 && !self.decoder.is_finished() {
            if let Err(error) = self.decoder.decode_blocks(&mut *input, one_block()) {
                self.fault = Some(fault("zstd", input, &error));
                // The decoder holds back a whole window, often megabytes, until its frame ends.
                self.decoder.decode_blocks(Self::END, one_block()).map_err(io::Error::other)?;
            }
        }
        let len = self.decoder.read(into)?;
        if len > 0 {
            return Ok(len);
        }
        match (self.fault.take(), self.decoder.get_checksum_from_data()) {
            (Some(fault), _) => Err(fault),
            (None, stated @ Some(_)) if stated != self.decoder.get_calculated_checksum() => {
                Err(io::Error::other("the zstd stream is corrupt (its checksum is wrong)"))
            }
            _ => Ok(0),
        }
    }
}
