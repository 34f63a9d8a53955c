//! The Wireshark profile named TMC.

use std::fs;
use std::path::Path;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../../../wireshark-profile/", $name)))),*] };
}

/// The name and the content of each file.
pub const FILES: [(&str, &str); 6] =
    files!["colorfilters", "dfilter_buttons", "heuristic_protos", "preferences", "recent", "user_dlts"];

/// The CRC-32 of each file as an earlier release wrote it.
const EARLIER: [u32; 3] = [0x36d5_1f07, 0x5651_fe47, 0x0592_fe25];

/// Whether a file is as this release, or an earlier one, installed it.
pub fn is_unchanged(path: &Path, content: &str) -> bool {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    fs::read(path).is_ok_and(|found| found == content.as_bytes() || EARLIER.contains(&crc.checksum(&found)))
}
