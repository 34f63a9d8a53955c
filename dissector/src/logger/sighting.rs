//! One record of a NAS message, and what it can prove about another.

use std::time::Duration;

use super::bare_nas::{PADDING, direction_of, is_5gsm, is_session_management};
use super::duplicates::digest;
use crate::nas::{self, Envelope, SecurityHeader};
use crate::{Direction, Stamp};

/// How far apart two recordings of one message can lie.
const WINDOW: Duration = Duration::from_secs(2);
/// A modem sets its clock when the network tells it the time. A step back, or one this long, within so few
/// frames is taken for that.
const LEAP: Duration = Duration::from_secs(300);
const LEAP_FRAMES: u64 = 8;

/// The forms that a modem's log has, as bits above those of the carriers.
pub(super) const AS_SENT: u16 = 1 << 8;
pub(super) const DECIPHERED: u16 = 1 << 9;
pub(super) const STRIPPED: u16 = 1 << 10;
pub(super) const CARRIED: u16 = AS_SENT - 1;

/// What has recorded a PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Recorder {
    /// One of up to eight carriers. Where it has numbers of its own, `run` names the run of them that the
    /// PDU is in, and the same PDU twice in one run has been sent twice.
    Carrier { index: u8, run: Option<u32> },
    /// A logger that may have changed the envelope.
    Log,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Seal {
    pub header: SecurityHeader,
    sequence: u8,
    mac: u32,
}

/// A record, reduced to what tells copies apart. Once kept, it stands for all the records of its message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub at: Stamp,
    /// Which clock `at` is of.
    pub clock: u8,
    pub direction: Option<Direction>,
    pub pdu: u64,
    /// The digest of the plaintext less its last zeros, or 0 where it is not known.
    pub(super) text: u64,
    pub(super) seal: Option<Seal>,
    pub(super) run: Option<u32>,
    pub(super) body_len: u32,
    pub(super) forms: u16,
    /// How often the UE's COUNTs have been free to start again before it.
    pub(super) generation: u8,
    /// Stripped: whether the last six octets can be padding.
    pub(super) may_be_padded: bool,
    /// Stripped: whether it is ESM or 5GSM, and whether it is known to have travelled inside another message.
    pub(super) is_session: bool,
    pub(super) is_nested: bool,
    /// Whether it is TMC whose envelope only a logger has shown, and that no MAC vouches for.
    pub(super) is_unproved: bool,
}

impl Sighting {
    #[inline(always)]
    pub(crate) fn new(
        at: Stamp,
        clock: u8,
        direction: Option<Direction>,
        recorder: Recorder,
        envelope: &Envelope<'_>,
    ) -> Self {
        let Envelope { pdu, header, mac, sequence, body, system } = *envelope;
        let (forms, run) = match recorder {
            Recorder::Carrier { index, run } => (1 << index, run),
            // Old modems log a SERVICE REQUEST before they have filled it in.
            Recorder::Log if matches!(header, SecurityHeader::PLAIN | SecurityHeader::SERVICE_REQUEST) => {
                (STRIPPED, None)
            }
            Recorder::Log if mac == 0 || header.is_ciphered() => {
                (if system.is_some_and(|system| nas::is_plausible(body, system)) { DECIPHERED } else { AS_SENT }, None)
            }
            Recorder::Log => (AS_SENT, None),
        };
        let is_stripped = forms == STRIPPED;
        let direction = direction.or_else(|| direction_of(body).filter(|_| is_stripped || mac == 0));
        Self {
            at,
            clock,
            direction,
            pdu: digest(pdu),
            text: 0,
            seal: Some(Seal { header, sequence, mac }).filter(|_| header != SecurityHeader::PLAIN && !is_stripped),
            run,
            body_len: body.len() as u32,
            forms,
            generation: 0,
            may_be_padded: is_stripped
                && direction != Some(Direction::Downlink)
                && body.len() > 7
                && body.ends_with(&PADDING),
            is_session: is_stripped && is_session_management(body),
            is_nested: is_stripped && is_5gsm(body),
            is_unproved: false,
        }
    }

    /// Adds what opening the PDU has shown.
    #[inline]
    pub(crate) fn open(&mut self, direction: Option<Direction>, plaintext: Option<&[u8]>, is_verified: bool) {
        self.direction = direction;
        let Some(text) = plaintext else { return };
        let significant = match text {
            [0xc7, _, _, _] => 1,
            _ => text.iter().rposition(|&octet| octet != 0).map_or(0, |last| last + 1),
        };
        self.text = digest(&text[..significant]) | 1;
        self.is_unproved = !is_verified && !self.is_carried() && text.first().is_some_and(|first| first & 0xf == 0xf);
    }

    pub(crate) fn is_stripped(&self) -> bool {
        self.forms == STRIPPED
    }

    pub(super) fn is_carried(&self) -> bool {
        self.forms & CARRIED != 0
    }

    pub(super) fn has_mac(&self) -> bool {
        self.seal.is_some_and(|seal| seal.mac != 0)
    }

    pub(super) fn goes_with(&self, other: &Self) -> bool {
        self.direction.zip(other.direction).is_none_or(|(one, other)| one == other)
    }

    pub(super) fn is_near(&self, other: &Self) -> bool {
        self.goes_with(other) && are_near(self.at, other.at)
    }

    /// Whether the two have one security header, over bodies that a logger may have made differ. srsUE logs
    /// an uplink message before it has a MAC.
    pub(super) fn has_seal_of(&self, other: &Self) -> bool {
        let (Some(one), Some(two)) = (self.seal, other.seal) else { return false };
        let lacks_mac = |sighting: &Self| !sighting.has_mac() && sighting.forms & DECIPHERED != 0;
        (one.sequence, one.header, self.body_len) == (two.sequence, two.header, other.body_len)
            && (self.forms | other.forms) & DECIPHERED != 0
            && (one.mac == two.mac || lacks_mac(self) || lacks_mac(other))
    }

    /// Whether this stripped record can be of a message of that length.
    pub(super) fn fits(&self, body_len: u32) -> bool {
        self.body_len == body_len || (self.may_be_padded && self.body_len == body_len + PADDING.len() as u32)
    }
}

/// Whether two frames can be records of one message.
pub(crate) fn are_near(one: Stamp, other: Stamp) -> bool {
    let (earlier, later) = if one.frame <= other.frame { (one, other) } else { (other, one) };
    let is_leap = || later.frame - earlier.frame <= LEAP_FRAMES && later.since(earlier).is_none_or(|step| step > LEAP);
    one.is_within(WINDOW, other) || is_leap()
}
