//! Tells what a file is by its first octets.

use crate::text;

/// The octets that [`Format::of`] needs.
pub(super) const MAGIC_LEN: usize = 4;
/// The octets that [`describe`] looks at.
pub(super) const HEAD_LEN: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Pcap,
    Pcapng,
    Compressed(Compression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Lz4,
    LegacyLz4,
    /// A frame of metadata in a zstd or lz4 stream.
    Skippable,
}

impl Format {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xa1, 0xb2, 0x3c, 0x4d, ..] | [0xa1, 0xb2, 0xcd, 0x34, ..] => Self::Pcap,
            [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] | [0x34, 0xcd, 0xb2, 0xa1, ..] => Self::Pcap,
            [0x0a, 0x0d, 0x0d, 0x0a, ..] => Self::Pcapng,
            [0x1f, 0x8b, ..] => Self::Compressed(Compression::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Compressed(Compression::Zstd),
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Compressed(Compression::Lz4),
            [0x02, 0x21, 0x4c, 0x18, ..] => Self::Compressed(Compression::LegacyLz4),
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Compressed(Compression::Skippable),
            _ => return None,
        })
    }
}

const CONVERT: &str = "it is a capture in another tool's format; convert it with `editcap -F pcapng`";
const WEB_PAGE: &str = "it looks like a web page; download the raw file instead";

/// Files that are mistaken for captures: an offset, what stands there, and what to tell the user.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"PK\x03\x04", "it looks like a zip archive; unpack it and check the files in it"),
    (0, b"7z\xbc\xaf\x27\x1c", "it looks like a 7-Zip archive; unpack it and check the files in it"),
    (0, b"Rar!\x1a\x07", "it looks like a RAR archive; unpack it and check the files in it"),
    (257, b"ustar", "it looks like a tar archive; unpack it and check the files in it"),
    (0, b"\xfd7zXZ\0", "it looks like xz data; pipe it in: `xz -dc FILE | tmcscan check -`"),
    (4, b"1AY&SY", "it looks like bzip2 data; pipe it in: `bzip2 -dc FILE | tmcscan check -`"),
    (0, b"%PDF-", "it looks like a PDF document; give a pcap or pcapng file"),
    (0, b"\x89PNG", "it looks like a PNG image; give a pcap or pcapng file"),
    (0, b"\xff\xd8\xff", "it looks like a JPEG image; give a pcap or pcapng file"),
    (0, b"\x7fELF", "it looks like an ELF program; give a pcap or pcapng file"),
    (0, b"SQLite format 3", "it looks like an SQLite database; export the log as pcap from the tool that wrote it"),
    (0, b"version https://git-lfs", "it is a Git LFS pointer; fetch the real file with `git lfs pull`"),
    (0, b"<!DOCTYPE html", WEB_PAGE),
    (0, b"<!doctype html", WEB_PAGE),
    (0, b"<html", WEB_PAGE),
    (0, b"snoop\0\0\0", CONVERT),
    (0, b"GMBU", CONVERT),
    (0, b"XCP\0", CONVERT),
    (0, b"TRSNIFF data", CONVERT),
    (0, b"\x7fver", CONVERT),
    (0, b"Session Transcript", CONVERT),
    (
        0,
        b"\xff\xfe\xd4\x00\xc3\x00",
        "it is a capture that a shell rewrote as UTF-16 text; record it again with `-w FILE`",
    ),
];

/// What a file with a known signature is, and what to do with it.
pub(super) fn by_signature(head: &[u8]) -> Option<&'static str> {
    let found = SIGNATURES.iter().find(|(at, magic, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(magic)));
    found.map(|&(.., advice)| advice)
}

/// Whether it is all but free of the control codes that text does not use, in the encoding that it seems to have.
pub(super) fn is_text(head: &[u8]) -> bool {
    let (encoding, mark) = text::encoding(head);
    let (text, _) = encoding.decode_without_bom_handling(&head[mark..head.len().min(HEAD_LEN)]);
    let controls = text.chars().filter(|&c| c < ' ' && !matches!(c, '\t'..='\r' | '\x1a' | '\x1b')).count();
    !head.is_empty() && 50 * controls <= text.len()
}

/// Whether it holds Qualcomm diagnostic log packets: command 0x10, or 0x98 around it, in HDLC frames.
fn is_qmdl(head: &[u8]) -> bool {
    head.split(|&octet| octet == 0x7e).any(|frame| match frame {
        [0x10, 0, a, b, c, d, ..] => (a, b) == (c, d) && (*a, *b) != (0, 0),
        _ => frame.starts_with(&[0x98, 1, 0, 0]),
    })
}

/// What a file that is no capture looks like, and what to do.
pub(super) fn describe(head: &[u8]) -> &'static str {
    let head = head.get(..HEAD_LEN).unwrap_or(head);
    match by_signature(head) {
        Some(advice) => advice,
        None if head.is_empty() => "it is empty; check that the capture tool was stopped cleanly",
        None if is_text(head) => {
            "it is text with no NAS in it; give a pcap or pcapng file, or a log with one NAS message a line, in hex"
        }
        None if is_qmdl(head) => "it looks like a Qualcomm QMDL log; convert it to pcap with SCAT or QCSuper",
        None if head.iter().all(|&octet| octet == 0) => "it starts with zeros only; record or copy it again",
        None => "it is binary data of an unknown kind; if Wireshark opens it, convert it with `editcap -F pcapng`",
    }
}
