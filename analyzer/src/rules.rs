//! The rule table, from which `explain`, the reports, Wireshark's expert items and the docs derive.

use std::fmt;
use std::str::FromStr;

use tmc_dissector::Direction;

/// How a finding bears on the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Information.
    Note,
    /// Suspect, but the capture still passes.
    Warning,
    /// Something could not be examined.
    Inconclusive,
    /// The capture fails.
    Error,
}

impl Severity {
    /// `note`, `warning`, `inconclusive` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Inconclusive => "inconclusive",
            Self::Error => "error",
        }
    }
}

/// Who is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The system simulator.
    Ss,
    /// The device under test.
    Ue,
    /// Whoever sent the message. A finding has this side only where the direction is unknown.
    Sender,
    /// Neither: the capture falls short.
    Capture,
}

impl Side {
    /// `ss`, `ue`, `sender` or `capture`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ss => "ss",
            Self::Ue => "ue",
            Self::Sender => "sender",
            Self::Capture => "capture",
        }
    }

    pub(crate) fn sending(direction: Option<Direction>) -> Self {
        match direction {
            Some(Direction::Downlink) => Self::Ss,
            Some(Direction::Uplink) => Self::Ue,
            None => Self::Sender,
        }
    }
}

struct Text {
    name: &'static str,
    severity: Severity,
    side: Side,
    clause: &'static str,
    summary: &'static str,
    explanation: &'static str,
    fix: &'static str,
}

macro_rules! rules {
    ($($rule:ident $name:literal $severity:ident $side:ident $clause:literal
        $summary:literal $explanation:literal $fix:literal)*) => {
        /// A check that the analyzer makes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $summary] $rule,)*
        }

        impl Rule {
            /// Every rule: errors first, notes last.
            pub const ALL: &[Self] = &[$(Self::$rule),*];
        }

        static TEXTS: &[Text] = &[$(Text {
            name: $name,
            severity: Severity::$severity,
            side: Side::$side,
            clause: $clause,
            summary: $summary,
            explanation: $explanation,
            fix: $fix,
        }),*];
    };
}

rules! {
    MessageTruncated "message-truncated" Error Sender "TS 36.509 6"
    "A mandatory element is missing or short."
    "The message ends before an element that its type or mode calls for. The UE need not answer, and the state that the message touches becomes unknown."
    "Send every mandatory element of the message's table."

    ValueOutOfRange "value-out-of-range" Error Sender "TS 36.509 6"
    "A field lies outside its range."
    "The limits are 12160 bits for the uplink SDU size, 14 for the MCH, 28 for the logical channel, 359 for the bearing, 3599999 for the time of day, 126 for SS-RSRPB (127 in edition 15.2) and 1 to 64 for measObjectId. PLMN digits are decimal."
    "Keep the field within its range."

    ReservedValue "reserved-value" Error Sender "TS 36.509 6"
    "A field has a reserved value."
    "These have no meaning: beamlock function 00, NSSAI type 11, access type 11, and a loop mode or positioning technology that the edition does not define."
    "Use a defined value, or choose the edition that defines this one."

    SduSizeUnaligned "sdu-size-unaligned" Error Ss "TS 36.509 6.1"
    "The uplink SDU size is no multiple of 8."
    "The size is given in bits, but a PDCP SDU is a whole number of octets."
    "Give the size in bits, as 8 times the number of octets."

    LbListLength "lb-list-length" Error Ss "TS 36.509 6.1"
    "The mode A list is no multiple of 3 octets, or has more than 8 entries."
    "Each entry takes 3 octets, and a UE has 8 loopback entities."
    "Set the length to 3 times the number of entries, and list at most 8."

    SkipIndicator "skip-indicator" Error Sender "TS 36.509 6"
    "The skip indicator is not 0."
    "The receiver ignores such a message, so it has no effect and is owed no answer."
    "Send 0x0f as the first octet."

    WrongDirection "wrong-direction" Error Sender "TS 36.509 6"
    "A message goes the wrong way."
    "Each type is sent in one direction only. One that goes the other way has no effect."
    "Check the message type, and that the log has uplink and downlink the right way round."

    UnprotectedMessage "unprotected-message" Error Sender "TS 38.509 6.1"
    "TMC is not integrity protected and ciphered."
    "TMC travels under the integrity protected and ciphered header, with the null algorithm too. The rule is not applied to logs that may strip the envelope."
    "Complete NAS security mode control first, and send the message under security header type 2."

    IntegrityFailure "integrity-failure" Error Sender "TS 38.509 6.1"
    "A TMC message's MAC is wrong."
    "The key has verified other messages of this UE, so it is the right one. The message is still decoded and applied. On other NAS messages this is a note."
    "Check the sender's NAS COUNT, bearer and direction inputs, and that the MAC covers the ciphered message."

    ActivateWithBearer "activate-with-bearer" Error Ss "TS 36.509 5.3.2.3"
    "ACTIVATE TEST MODE comes with a default EPS bearer or a PDU session in place."
    "The UE's behaviour is then unspecified. TS 38.509 5.2.2 inherits the condition, which is read as an established PDU session in 5GS."
    "Activate test mode after NAS security mode control and before the first bearer or session."

    CloseWithoutTestMode "close-without-test-mode" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with test mode off."
    "The UE's behaviour is then unspecified. Test mode is off after switch-on and after DEACTIVATE TEST MODE. It survives an RRC release."
    "Send ACTIVATE TEST MODE first, and again after each switch-off."

    CloseWithoutBearer "close-without-bearer" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with no bearer of the kind that its mode needs."
    "Mode A needs a bi-directional data radio bearer, and mode B an EPS bearer or a QoS flow. The bearers of the other modes do not show in dedicated signalling, so they are not checked."
    "Set up the bearer before closing the loop."

    CloseWhileClosed "close-while-closed" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with a loop already closed."
    "The UE's behaviour is then unspecified, whichever the two modes are."
    "Send OPEN UE TEST LOOP first."

    TooManyDrbs "too-many-drbs" Error Ss "TS 36.509 5.4.2.3"
    "Mode A is closed with more than 8 bearers established."
    "Each bi-directional data radio bearer takes one of the UE's 8 loopback entities (TS 36.509 7.2)."
    "Release bearers until at most 8 are left."

    OpenWithoutLoop "open-without-loop" Error Ss "TS 36.509 5.4.5.3"
    "OPEN UE TEST LOOP comes with no loop closed."
    "The UE's behaviour is then unspecified. A mode A loop ends with its bearers, so with the connection, and DEACTIVATE TEST MODE ends every loop."
    "Send OPEN UE TEST LOOP only while a loop is closed."

    CounterWithoutModeC "counter-without-mode-c" Error Ss "TS 36.509 5.6.1.3"
    "A packet counter is requested while its loop mode is not active."
    "The MBMS counter needs mode C, the ProSe counters mode D or E, and the SC-PTM counter mode F."
    "Close the loop in the counter's mode first."

    CounterDecreased "counter-decreased" Error Ue "TS 36.509 5.4.4a.1"
    "A packet counter fell with no new CLOSE UE TEST LOOP."
    "The counter is zeroed when the loop is closed, and only rises after that. A wrap at 32 bits is allowed."
    "Keep the counter across requests and RRC releases."

    BeamlockNotActive "beamlock-not-active" Error Ss "TS 38.509 5.4.3.2"
    "DEACTIVATE BEAMLOCK comes with no lock on."
    "The UE's behaviour is then unspecified. The lock ends by itself when the UE leaves RRC_CONNECTED (5.4.3.3)."
    "Deactivate the lock before the connection is released, or not at all."

    NotFr2 "not-fr2" Error Ss "TS 38.509 5.4.2.2"
    "Beamlock or SS-RSRPB is requested with no serving cell in FR2."
    "Both functions exist in FR2 only. The rule fires where RRC shows every serving cell."
    "Add an FR2 serving cell first."

    UnknownMeasObject "unknown-meas-object" Error Ss "TS 38.509 5.5.3"
    "SS-RSRPB names a measurement object that RRC did not configure."
    "The UE's behaviour is then unspecified. In edition 15.2 the UE falls back to defaults, and the rule does not apply."
    "Configure the measurement object before the request."

    MissingResponse "missing-response" Error Ue "TS 36.509 5"
    "A request gets no answer."
    "The answer is due before the same request comes again, the connection is released, the UE is switched off or the timeout passes. The finding stands on the request."
    "Check that the UE received the request and supports it, or raise --timeout for a slow UE."

    UnsolicitedResponse "unsolicited-response" Error Ue "TS 36.509 5"
    "An answer comes with no request."
    "The rule fires only on a connection that is seen from its start with nothing unread. In edition 15.2, DEACTIVATE BEAMLOCK COMPLETE may come unasked when a locked UE leaves RRC_CONNECTED."
    "Answer each request once."

    LoopbackMismatch "loopback-mismatch" Error Ue "TS 36.509 5.4.3"
    "An uplink SDU is not what the loop makes of the downlink one."
    "Mode A returns each SDU on its own bearer: as it was, cut to size or repeated to size. Mode B returns each IP packet unchanged. The downlink SDU counts as used up. In mode C the counter cannot exceed the MTCH packets in the capture."
    "Compare the two SDUs at the octet that the finding names."

    LoopbackMissing "loopback-missing" Error Ue "TS 36.509 5.4.3"
    "A downlink SDU never came back."
    "The SDU was due back within the timeout, after any mode B delay, and the uplink sequence numbers have no hole. The finding stands on that SDU."
    "Check the UE's loopback buffer, and that it was granted uplink resources."

    LoopbackUnexpected "loopback-unexpected" Error Ue "TS 36.509 5.4.2.1"
    "The UE sends uplink data that the loop did not ask for."
    "With a mode A or B loop closed, the UE sends no user data but what the loop returns. A bearer with SDU size 0 returns nothing."
    "Stop the UE's own IP traffic while the loop is closed."

    LoopbackEarly "loopback-early" Error Ue "TS 36.509 5.4.4.2"
    "Mode B data came back before T_delay_modeB ran out."
    "The first downlink packet starts the timer, and the UE buffers until it expires."
    "Buffer the packets for the IP PDU delay of CLOSE UE TEST LOOP."

    LoopbackOrder "loopback-order" Error Ue "TS 36.509 5.4.4.3"
    "Buffered mode B data came back out of order on one bearer."
    "When the timer expires, the UE returns its buffer first in, first out."
    "Return the buffered packets in the order of their arrival."

    TrailingOctets "trailing-octets" Warning Sender "TS 36.509 6"
    "Octets follow the last element."
    "The message is longer than its table. It is applied without them."
    "Remove the octets, or check the length that the sender passes to NAS."

    ReservedBits "reserved-bits" Warning Sender "TS 36.509 6"
    "Reserved bits are set."
    "A later edition may give them a meaning. The message is applied without them."
    "Send reserved bits as 0."

    UnknownMessage "unknown-message" Warning Sender "TS 36.509 6"
    "The message type is undefined."
    "The edition in use defines no such type, or its value could not be confirmed. It is owed no answer."
    "Check the type octet and --edition."

    DuplicateDrb "duplicate-drb" Warning Ss "TS 36.509 5.4.2.3"
    "The mode A list names a bearer twice."
    "The UE takes the entries in order, so the last size wins."
    "List each bearer once."

    UnknownDrb "unknown-drb" Warning Ss "TS 36.509 5.4.2.3"
    "The mode A list names a bearer that is not established."
    "The UE ignores the entry, so the intended bearer is not scaled."
    "Code the DRB identity minus 1, and set Q5 for an NR bearer (TS 38.509 6.3.1)."

    ModeNotIn5gs "mode-not-in-5gs" Warning Ss "TS 38.509 5.3.4"
    "A 5GS envelope names a loop mode that the edition lacks."
    "Release 15 has modes A and B. Later releases add C and E."
    "Use a mode that 5GS has, or choose a later --edition."

    DeactivateWithoutTestMode "deactivate-without-test-mode" Warning Ss "TS 36.509 5.3.3.2"
    "DEACTIVATE TEST MODE comes with test mode off."
    "The SS starts this procedure only with test mode active. The UE must still answer (5.3.3.3)."
    "Leave the message out where test mode was not activated."

    ReleaseInModeB "release-in-mode-b" Warning Ss "TS 36.509 5.4.4.11"
    "The connection is released with loop B closed and not buffering."
    "The loop survives a release only while buffering is armed or T_delay_modeB runs. Otherwise the UE's behaviour is unspecified."
    "Open the loop before the release, or close it with an IP PDU delay."

    RsrpbReporting "rsrpb-reporting" Warning Ue "TS 38.509 5.5.3"
    "SS-RSRPB reports exceed the amount in force, or are far off its interval."
    "The periodical report configuration of the measurement object applies, else 16 reports 640 ms apart. Far off is under half or over twice the interval. The rule needs RRC in the capture."
    "Report with the reportInterval and reportAmount in force."

    NoTmcMessages "no-tmc-messages" Inconclusive Capture "TS 38.509 6.1"
    "The capture holds no TMC message."
    "Everything was readable, but there is nothing to judge."
    "Capture the interface that carries NAS while the test runs."

    UnreadableNas "unreadable-nas" Inconclusive Capture "TS 38.509 6.1"
    "NAS, or the layer under it, stayed ciphered or undecodable."
    "Any unread message could be TMC, so the UE's state becomes unknown and the capture cannot pass. There is one finding for each UE and cause."
    "Give the UE's keys with --keys."

    CaptureEndsEarly "capture-ends-early" Inconclusive Capture "TS 36.509 5"
    "The capture ends inside a request's timeout."
    "The answer may have come after the last frame, or after the UE moved to a node that was not captured. The finding stands on the request."
    "Keep capturing until the UE has answered."

    CaptureDamaged "capture-damaged" Inconclusive Capture "TS 38.509 6.1"
    "The file, or a signalling frame, is cut short or corrupt."
    "The lost part could hold TMC, so the capture cannot pass. All that could be read is still reported. Reaching one of the stated limits counts as damage too."
    "Capture again with no snap length, and stop the capture before copying the file."

    NullCiphering "null-ciphering" Note Ss "TS 38.523-3 9.2"
    "TMC travels under the null ciphering algorithm."
    "Conformance runs use a real algorithm unless the test case says otherwise."
    "Select a ciphering algorithm other than EEA0 or NEA0 for a formal run."

    LoopModeMismatch "loop-mode-mismatch" Note Ss "TS 36.509 6.5"
    "ACTIVATE TEST MODE and CLOSE UE TEST LOOP name different modes."
    "The UE takes no action on the mode in ACTIVATE TEST MODE, but the difference can point to a mistake in the test script."
    "Name the same mode in both."

    LeftInTestMode "left-in-test-mode" Note Ss "TS 36.509 4.1"
    "The capture ends with a test function on."
    "The function stays on until it is deactivated or the UE is switched off, and can disturb the next test."
    "Deactivate the function, or switch the UE off, in the postamble."
}

impl Rule {
    fn text(self) -> &'static Text {
        &TEXTS[self as usize]
    }

    /// Its name, such as `open-without-loop`.
    pub fn name(self) -> &'static str {
        self.text().name
    }

    /// Its severity, unless the settings change it.
    pub fn severity(self) -> Severity {
        self.text().severity
    }

    /// Who is at fault.
    pub fn side(self) -> Side {
        self.text().side
    }

    /// Its clause. A finding may name a more exact one.
    pub fn clause(self) -> &'static str {
        self.text().clause
    }

    /// When it fires, in one sentence.
    pub fn summary(self) -> &'static str {
        self.text().summary
    }

    /// Why, and its limits.
    pub fn explanation(self) -> &'static str {
        self.text().explanation
    }

    /// How to mend it.
    pub fn fix(self) -> &'static str {
        self.text().fix
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Rule {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|rule| rule.name() == name);
        found.copied().ok_or("there is no such rule; `tmcscan explain` lists them")
    }
}
