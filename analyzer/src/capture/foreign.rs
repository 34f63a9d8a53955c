//! Names the files that are not read, and says what to do with them.

use memchr::memmem;

use super::format::Head;
use crate::hex_text::dump::Row;

const CONVERT: &str = "it is a capture in another tool's format; convert it with `editcap -F pcapng`";
const WEB_PAGE: &str = "it looks like a web page; download the raw file instead";
const DCT2000: &str = "it is a Catapult DCT2000 trace; convert one of IP or Ethernet frames with \
    `tshark -r FILE -U IP -w OUT.pcapng`";
const K12_TEXT: &str = "it is a K12 text file; convert it with `editcap -F pcap -T ether FILE OUT.pcap`";
const K12_BINARY: &str = "it is a Tektronix K12 or K15 file, which does not say what its frames are; where they are \
    Ethernet, convert it with `editcap -F pcap -T ether FILE OUT.pcap`";
const TRACE_XML: &str = "it is a TS 32.423 trace; convert it with `editcap -F pcapng FILE OUT.pcapng`";
const ISF: &str = "it is a QXDM .isf log, whose format is not published; save it as .dlf or .hdf in QXDM";
const SDM: &str = "it is a Samsung .sdm log; convert it to pcap with SCAT (signalcat on PyPI)";
const QDSS: &str = "it looks like a Qualcomm QDSS trace, whose format is not published; open its .qmdl2 in QCAT and \
    save it as .dlf or .hdf, or log again without QDSS";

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
    (0, b"Session Transcript", DCT2000),
    (0, b"+---------+---------------+----------+", K12_TEXT),
    (0, b"\0\0\x02\0\x12\x05\0\x10", K12_BINARY),
    (0, b"\x08\x31\x60\xab", ISF),
    (
        0,
        b"\xff\xfe\xd4\x00\xc3\x00",
        "it is a capture that a shell rewrote as UTF-16 text; record it again with `-w FILE`",
    ),
];

/// What a file with a known signature is, and what to do with it.
pub(super) fn by_signature(head: &Head<'_>) -> Option<&'static str> {
    let stands = |at: usize, magic| head.octets.get(at..).is_some_and(|rest: &[u8]| rest.starts_with(magic));
    let found = SIGNATURES.iter().find(|&&(at, magic, _)| stands(at, magic)).map(|&(.., advice)| advice);
    let is_trace = || head.lines().take(20).any(|line| line.contains("<traceCollecFile"));
    found.or_else(|| (head.is_text && is_trace()).then_some(TRACE_XML))
}

/// Whether it holds Samsung's records: two in a row of a `.sdm` file, or a frame of the raw stream.
fn is_sdm(octets: &[u8]) -> bool {
    let number = |at: usize| Some(usize::from(u16::from_le_bytes(*octets.get(at..)?.first_chunk()?)));
    let is_record = |at: usize| number(at + 2) == Some(0x7f39) && matches!(octets.get(at + 12), Some(0xa0 | 0xa1));
    (0..octets.len().min(64 << 10)).any(|at| {
        let next = at + 2 + number(at).unwrap_or_default();
        let is_raw_frame = |len: usize| {
            octets[at] == 0x7f && number(at + 4) == len.checked_sub(3) && octets.get(at + len + 1) == Some(&0x7e)
        };
        is_record(at) && (next == octets.len() || is_record(next))
            || matches!(octets.get(at + 8), Some(0xa0 | 0xa1)) && number(at + 1).is_some_and(is_raw_frame)
    })
}

/// Whether it has the synchronisation packets of Arm's CoreSight trace, which QDSS is, at the edges of its frames.
fn is_qdss(octets: &[u8]) -> bool {
    const SYNC: [u8; 4] = [0xff, 0xff, 0xff, 0x7f];
    memmem::find_iter(octets, &[SYNC; 4].concat()).any(|at| at % 16 == 0)
}

/// What a file that no format recognises looks like, and what to do. `zeros` stood before `head`.
pub(super) fn describe(head: &Head<'_>, zeros: usize) -> &'static str {
    if zeros > 0 || !head.octets.is_empty() && head.octets.iter().all(|&octet| octet == 0) {
        "it starts with zeros only; record or copy it again"
    } else if head.octets.is_empty() {
        "it is empty; check that the capture tool was stopped cleanly"
    } else if head.is_text {
        describe_text(head)
    } else if is_sdm(head.octets) {
        SDM
    } else if is_qdss(head.octets) {
        QDSS
    } else {
        "it is binary data of an unknown kind; if Wireshark opens it, convert it with `editcap -F pcapng`"
    }
}

fn describe_text(head: &Head<'_>) -> &'static str {
    let mut lines = head.lines().filter(|line| !line.trim().is_empty()).take(3);
    match lines.find_map(Row::parse).filter(|row| row.is_first()) {
        Some(row) if row.is_swapped() => {
            "it is a dump of 16-bit words, whose octets may be swapped; make it with `hexdump -C`, `xxd` or \
             `od -Ax -tx1`"
        }
        Some(_) => {
            "it is a hex dump of neither NAS nor whole frames; make a capture of it with `text2pcap -P PROTOCOL FILE \
             OUT.pcapng`, with a name such as s1ap or lte-rrc.dl.dcch"
        }
        None => {
            "it is text with no NAS in it, or the log of a program that is not known; give a pcap or pcapng file, a \
             Qualcomm, Amarisoft or srsRAN log, or one with a NAS message a line, in hex"
        }
    }
}
