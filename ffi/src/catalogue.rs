//! The fields and expert items to register. Those of messages and rules derive from their tables.

use std::sync::LazyLock;

use tmc_analyzer::dissector::tmc::{Coding, FieldDef, MessageType, fields};
use tmc_analyzer::{Known, Rule, Severity};

/// A field's type in Wireshark.
pub enum Kind {
    Heading,
    /// `mask` is 0 where the value is not simply some bits of its octets.
    Unsigned {
        octets: u32,
        mask: u32,
        hex: bool,
        names: Vec<(u32, &'static str)>,
    },
    Signed,
    Real,
    Text,
    Octets,
    Frame(Link),
    Time,
}

/// What the packet list draws beside a linked frame.
pub enum Link {
    Plain,
    Request,
    Response,
}

pub struct FieldSpec {
    /// Its name after `tmc.`.
    pub name: &'static str,
    pub label: &'static str,
    pub unit: &'static str,
    pub kind: Kind,
}

/// A place in [`FIELDS`].
#[derive(Clone, Copy)]
pub struct FieldId(pub usize);

macro_rules! own_fields {
    ($($field:ident $name:literal $label:literal $kind:expr;)*) => {
        /// The fields that are not part of a message.
        #[derive(Clone, Copy)]
        pub enum Own {
            $($field,)*
        }

        fn own_fields() -> Vec<FieldSpec> {
            vec![$(FieldSpec { name: $name, label: $label, unit: "", kind: $kind }),*]
        }
    };
}

own_fields! {
    Entry "entry" "List entry" Kind::Heading;
    Ue "ue" "UE" unsigned(4, Vec::new());
    Direction "direction" "Direction" Kind::Text;
    Carrier "carrier" "Carrier" Kind::Text;
    Integrity "integrity" "Integrity" Kind::Text;
    Inferred "inferred" "Null ciphering is inferred" Kind::Heading;
    ResponseIn "response_in" "Response in frame" Kind::Frame(Link::Response);
    RequestIn "request_in" "Request in frame" Kind::Frame(Link::Request);
    ResponseTime "response_time" "Response time" Kind::Time;
    ResponseMs "response_ms" "Response time in milliseconds" Kind::Real;
    CopyOf "copy_of" "Copy of the message in frame" Kind::Frame(Link::Plain);
    State "state" "UE state after this message" Kind::Heading;
    TestMode "state.test_mode" "Test mode" switch("off", "on");
    Loop "state.loop" "Loop" switch("open", "closed");
    LoopMode "state.loop_mode" "Loop mode" unsigned(1, names(&fields::LOOP_MODE));
    Beamlock "state.beamlock" "Beamlock" switch("off", "on");
    ReturnedIn "loop.returned_in" "Returned in frame" Kind::Frame(Link::Response);
    SentIn "loop.sent_in" "Returns the packet of frame" Kind::Frame(Link::Request);
    RoundTrip "loop.round_trip" "Round-trip time" Kind::Time;
    Outcome "loop.outcome" "Outcome" Kind::Text;
    Reason "loop.reason" "Reason" Kind::Text;
    Returned "loop.returned" "Packets returned" unsigned(4, Vec::new());
    Excused "loop.excused" "Packets excused" unsigned(4, Vec::new());
    Faulty "loop.faulty" "Packets faulty" unsigned(4, Vec::new());
    Unjudged "loop.unjudged" "Packets unjudged" unsigned(4, Vec::new());
    Because "loop.because" "Because" Kind::Text;
    Deciphered "deciphered" "Deciphered NAS" Kind::Octets;
    Rule "rule" "Finding" Kind::Text;
    Note "note" "Note" Kind::Text;
    Severity "severity" "Severity" Kind::Text;
    Side "side" "At fault" Kind::Text;
    Clause "clause" "Clause" Kind::Text;
    Related "related" "Rests on frame" Kind::Frame(Link::Plain);
    Fix "fix" "Fix" Kind::Text;
}

/// Every field: those of messages first.
pub static FIELDS: LazyLock<Vec<FieldSpec>> =
    LazyLock::new(|| fields::ALL.iter().map(|def| message_field(def)).chain(own_fields()).collect());

impl From<Own> for FieldId {
    fn from(field: Own) -> Self {
        Self(fields::ALL.len() + field as usize)
    }
}

impl From<&FieldDef> for FieldId {
    fn from(def: &FieldDef) -> Self {
        Self(fields::ALL.iter().position(|other| *other == def).expect("the table holds every field"))
    }
}

fn message_field(def: &FieldDef) -> FieldSpec {
    let kind = match def.coding {
        Coding::Number | Coding::Named(_) | Coding::MessageType => {
            let mask = def.mask().unwrap_or(0);
            Kind::Unsigned {
                octets: (u32::BITS - mask.leading_zeros()).max(def.bits.into()).div_ceil(8),
                mask: if def.bits.is_multiple_of(8) { 0 } else { mask },
                hex: matches!(def.coding, Coding::MessageType),
                names: names(def),
            }
        }
        Coding::MinusOne | Coding::LowOctetFirst(_) | Coding::Padding => unsigned(2, Vec::new()),
        Coding::Altitude | Coding::Rsrp => Kind::Signed,
        Coding::Latitude | Coding::Longitude => Kind::Real,
        Coding::Octets => Kind::Octets,
        _ => Kind::Text,
    };
    FieldSpec { name: def.name, label: def.label, unit: def.unit, kind }
}

fn names(def: &FieldDef) -> Vec<(u32, &'static str)> {
    match def.coding {
        Coding::MessageType => MessageType::all().filter_map(|each| Some((each.0.into(), each.name()?))).collect(),
        _ => def.value_names().iter().flat_map(|named| named.raw.clone().map(|raw| (raw, named.name))).collect(),
    }
}

fn unsigned(octets: u32, names: Vec<(u32, &'static str)>) -> Kind {
    Kind::Unsigned { octets, mask: 0, hex: false, names }
}

fn switch(no: &'static str, yes: &'static str) -> Kind {
    let names = [(Known::No, no), (Known::Yes, yes), (Known::Unknown, "unknown")];
    unsigned(1, names.map(|(known, name)| (switch_value(known), name)).into())
}

/// The value of a state field.
pub fn switch_value(known: Known) -> u32 {
    match known {
        Known::No => 0,
        Known::Yes => 1,
        Known::Unknown => 2,
    }
}

pub struct ExpertSpec {
    /// Its name after `tmc.expert.`.
    pub name: String,
    pub severity: Severity,
    pub summary: &'static str,
}

/// A place in [`experts`].
#[derive(Clone, Copy)]
pub struct ExpertId(pub usize);

/// Wireshark fixes an item's severity at registration. These stand in where a finding's differs from its rule's.
const BY_SEVERITY: [(Severity, &str); 4] = [
    (Severity::Note, "A note on test mode control."),
    (Severity::Warning, "Test mode control is suspect."),
    (Severity::Inconclusive, "Test mode control could not be examined."),
    (Severity::Error, "Test mode control is at fault."),
];

/// Every expert item: one for each severity, then one for each rule.
pub fn experts() -> impl Iterator<Item = ExpertSpec> {
    let general = BY_SEVERITY.into_iter().map(|(severity, summary)| (severity.name(), severity, summary));
    let rules = Rule::ALL.iter().map(|rule| (rule.name(), rule.severity(), rule.summary()));
    general.chain(rules).map(|(name, severity, summary)| ExpertSpec { name: name.replace('-', "_"), severity, summary })
}

impl ExpertId {
    pub fn new(rule: Option<Rule>, severity: Severity) -> Self {
        let own = Rule::ALL.iter().position(|&other| Some(other) == rule && other.severity() == severity);
        Self(own.map_or(severity as usize, |place| BY_SEVERITY.len() + place))
    }
}
