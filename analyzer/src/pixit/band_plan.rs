//! The downlink channel numbers of each operating band.

use self::Duplex::{Fdd, Sdl, Tdd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Duplex {
    Fdd,
    Tdd,
    /// Supplementary downlink.
    Sdl,
}

/// The band, its first and last NR-ARFCN, and its duplex mode (TS 38.104 tables 5.2-1, 5.2-2, 5.4.2.3-1 and -2).
#[rustfmt::skip]
const NR: &[(u16, u32, u32, Duplex)] = &[
    (1, 422_000, 434_000, Fdd), (2, 386_000, 398_000, Fdd), (3, 361_000, 376_000, Fdd), (5, 173_800, 178_800, Fdd),
    (7, 524_000, 538_000, Fdd), (8, 185_000, 192_000, Fdd), (12, 145_800, 149_200, Fdd), (13, 149_200, 151_200, Fdd),
    (14, 151_600, 153_600, Fdd), (18, 172_000, 175_000, Fdd), (20, 158_200, 164_200, Fdd), (24, 305_000, 311_800, Fdd),
    (25, 386_000, 399_000, Fdd), (26, 171_800, 178_800, Fdd), (28, 151_600, 160_600, Fdd), (29, 143_400, 145_600, Sdl),
    (30, 470_000, 472_000, Fdd), (34, 402_000, 405_000, Tdd), (38, 514_000, 524_000, Tdd), (39, 376_000, 384_000, Tdd),
    (40, 460_000, 480_000, Tdd), (41, 499_200, 537_999, Tdd), (46, 743_334, 795_000, Tdd), (48, 636_667, 646_666, Tdd),
    (50, 286_400, 303_400, Tdd), (51, 285_400, 286_400, Tdd), (53, 496_700, 499_000, Tdd), (65, 422_000, 440_000, Fdd),
    (66, 422_000, 440_000, Fdd), (67, 147_600, 151_600, Sdl), (70, 399_000, 404_000, Fdd), (71, 123_400, 130_400, Fdd),
    (74, 295_000, 303_600, Fdd), (75, 286_400, 303_400, Sdl), (76, 285_400, 286_400, Sdl), (77, 620_000, 680_000, Tdd),
    (78, 620_000, 653_333, Tdd), (79, 693_334, 733_333, Tdd), (85, 145_600, 149_200, Fdd), (90, 499_200, 538_000, Tdd),
    (91, 285_400, 286_400, Fdd), (92, 286_400, 303_400, Fdd), (93, 285_400, 286_400, Fdd), (94, 286_400, 303_400, Fdd),
    (96, 795_000, 875_000, Tdd), (100, 183_880, 185_000, Fdd), (101, 380_000, 382_000, Tdd),
    (102, 796_334, 828_333, Tdd), (104, 828_334, 875_000, Tdd), (257, 2_054_166, 2_104_165, Tdd),
    (258, 2_016_667, 2_070_832, Tdd), (259, 2_270_833, 2_337_499, Tdd), (260, 2_229_166, 2_279_165, Tdd),
    (261, 2_070_833, 2_084_999, Tdd), (262, 2_399_166, 2_415_832, Tdd),
];

/// The band, and its first and last EARFCN (TS 36.101 table 5.7.3-1).
#[rustfmt::skip]
const LTE: &[(u16, u32, u32)] = &[
    (1, 0, 599), (2, 600, 1199), (3, 1200, 1949), (4, 1950, 2399), (5, 2400, 2649), (6, 2650, 2749), (7, 2750, 3449),
    (8, 3450, 3799), (9, 3800, 4149), (10, 4150, 4749), (11, 4750, 4949), (12, 5010, 5179), (13, 5180, 5279),
    (14, 5280, 5379), (17, 5730, 5849), (18, 5850, 5999), (19, 6000, 6149), (20, 6150, 6449), (21, 6450, 6599),
    (22, 6600, 7399), (23, 7500, 7699), (24, 7700, 8039), (25, 8040, 8689), (26, 8690, 9039), (27, 9040, 9209),
    (28, 9210, 9659), (30, 9770, 9869), (31, 9870, 9919), (34, 36200, 36349), (38, 37750, 38249), (39, 38250, 38649),
    (40, 38650, 39649), (41, 39650, 41589), (42, 41590, 43589), (43, 43590, 45589), (48, 55240, 56739),
    (65, 65536, 66435), (66, 66436, 67335), (70, 68336, 68585), (71, 68586, 68935), (72, 68936, 68985),
    (73, 68986, 69035), (74, 69036, 69465),
];

/// Whether an NR band holds a channel. `None` for a band that is not known here.
pub(super) fn nr_band_holds(band: u16, arfcn: u32) -> Option<bool> {
    NR.iter().find(|row| row.0 == band).map(|&(_, first, last, _)| (first..=last).contains(&arfcn))
}

/// The NR bands that hold a channel. They overlap.
pub(super) fn nr_bands_at(arfcn: u32) -> impl Iterator<Item = u16> {
    NR.iter().filter(move |&&(_, first, last, _)| (first..=last).contains(&arfcn)).map(|row| row.0)
}

pub(super) fn duplex(band: u16) -> Option<Duplex> {
    NR.iter().find(|row| row.0 == band).map(|row| row.3)
}

pub(super) fn lte_band_at(earfcn: u32) -> Option<u16> {
    LTE.iter().find(|&&(_, first, last)| (first..=last).contains(&earfcn)).map(|row| row.0)
}

/// Whether a logged EARFCN may be of an E-UTRA band. GSMTAP's version 2 keeps only 14 bits of one.
pub(super) fn lte_band_may_hold(band: u16, earfcn: u32) -> bool {
    let mut whole = (0..5).map(|high| earfcn + (high << 14));
    !LTE.iter().any(|row| row.0 == band) || whole.any(|earfcn| lte_band_at(earfcn) == Some(band))
}
