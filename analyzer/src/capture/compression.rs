//! gzip, zstd and lz4 streams of any number of members, and a zip archive of one log.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::input::Input;

const ZIP_ENTRY: &[u8] = b"PK\x03\x04";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Lz4,
    LegacyLz4,
    /// A frame of metadata in a zstd or lz4 stream.
    Skippable,
    /// A zip archive that starts with a `.log` file, as Amarisoft's web export does, and that entry's header length.
    ZippedLog(usize),
}

impl Compression {
    pub(super) fn of(input: &mut Input<'_>) -> Option<Self> {
        Some(match input.peek(4) {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Lz4,
            [0x02, 0x21, 0x4c, 0x18, ..] => Self::LegacyLz4,
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Skippable,
            head if head.starts_with(ZIP_ENTRY) => Self::ZippedLog(zipped_log_header_len(input)?),
            _ => return None,
        })
    }
}

/// The length of a zip entry's header, where the entry is a deflated `.log` file and is not encrypted.
fn zipped_log_header_len(input: &mut Input<'_>) -> Option<usize> {
    const FIXED_LEN: usize = 30;
    const DEFLATE: usize = 8;
    let header: [u8; FIXED_LEN] = *input.peek(FIXED_LEN).first_chunk()?;
    let [flags, method, name_len, extra_len] =
        [6, 8, 26, 28].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
    let len = FIXED_LEN + name_len + extra_len;
    let name = &input.peek(len).get(FIXED_LEN..len)?[..name_len];
    (flags & 1 == 0 && method == DEFLATE && name.ends_with(b".log")).then_some(len)
}

/// Reads the members one after another. Where one is damaged, what came before the fault is read first.
pub(super) struct Decompressor<'a>(Option<State<'a>>);

enum State<'a> {
    Between(Input<'a>),
    Gzip(Box<GzDecoder<Input<'a>>>),
    Zstd(Box<Zstd>, Input<'a>),
    Lz4 { decoder: Box<lz4_flex::frame::FrameDecoder<Input<'a>>>, has_end_mark: bool },
    Zip(Box<DeflateDecoder<Input<'a>>>),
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
                State::Zip(decoder) => end_zip(decoder.into_inner()).map(|()| None)?,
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
        if input.available().is_empty() {
            return Ok(None);
        }
        let Some(compression) = Compression::of(&mut input) else {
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
            Compression::ZippedLog(header_len) => {
                input.consume(header_len);
                Self::Zip(Box::new(DeflateDecoder::new(input)))
            }
        }))
    }

    /// Reads from the current member. 0 is its end.
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Between(_) => Ok(0),
            Self::Gzip(decoder) => decoder.read(into).map_err(|error| fault("gzip", decoder.get_ref(), &error)),
            Self::Zip(decoder) => decoder.read(into).map_err(|error| fault("zip", decoder.get_ref(), &error)),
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

/// After the one entry, and its optional descriptor of up to 24 octets, comes the archive's directory.
fn end_zip(mut input: Input<'_>) -> io::Result<()> {
    let mut marks = input.peek(28).windows(4).take(25);
    match marks.find(|&mark| mark == ZIP_ENTRY || mark == b"PK\x01\x02") {
        Some(ZIP_ENTRY) => Err(io::Error::other("the zip archive holds more files; unpack it and check each")),
        Some(_) => Ok(()),
        None => Err(io::Error::other("the zip archive is cut short")),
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
