//! Registers the protocol. epan keeps pointers to all that it is given here, so all of it is in epan's own pool.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::{null, without_provenance};
use std::sync::OnceLock;

use tmc_analyzer::Severity;
use tmc_analyzer::dissector::System;

use super::callbacks::{after_frame, begin_capture, end_capture, end_pass, named, preferences_changed};
use super::handles::{HANDLES, Handles, NasDissector, Others};
use super::lasting::{Lasting, lasting_table, lasting_text};
use super::options::Options;
use super::state::contained;
use super::{sys, taps};
use crate::catalogue::{self, ExpertSpec, FIELDS, FieldSpec, Kind, Link};
use crate::drawing::{MAX_DEPTH, PROTOCOL, PROTOCOL_SHORT};

const NAME: &CStr = c"tmc";
/// The number of no protocol, and of a field or subtree before it is registered.
const UNREGISTERED: c_int = -1;

pub extern "C" fn protocol() {
    // SAFETY: epan calls this while protocols may be registered, and every pointer given to it lasts.
    contained(|| unsafe {
        let protocol = sys::proto_register_protocol(PROTOCOL.as_ptr(), PROTOCOL_SHORT.as_ptr(), NAME.as_ptr());
        let numbers = |count| (0..count).map(|_| Lasting::new(UNREGISTERED).0).collect::<Vec<_>>();
        let registered = |numbers: Vec<*mut c_int>| numbers.into_iter().map(|number| *number).collect();

        let fields = numbers(FIELDS.len());
        let table =
            fields.iter().zip(FIELDS.iter()).map(|(&p_id, spec)| sys::hf_register_info { p_id, hfinfo: field(spec) });
        sys::proto_register_field_array(protocol, lasting_table(table), fields.len() as c_int);

        let subtrees = numbers(MAX_DEPTH);
        sys::proto_register_subtree_array(subtrees.as_ptr(), subtrees.len() as c_int);

        let table = Vec::from_iter(catalogue::experts().map(expert));
        let experts = Vec::from_iter(table.iter().map(|entry| Lasting(entry.ids)));
        sys::expert_register_field_array(
            sys::expert_register_protocol(protocol),
            lasting_table(table),
            experts.len() as c_int,
        );

        // epan calls no postdissector at all unless one of them belongs to an enabled protocol.
        let postdissector = Lasting(sys::create_dissector_handle(Some(after_frame), protocol));
        sys::register_postdissector(postdissector.0);
        sys::register_dissector(c"tmc.mac-nr-framed".as_ptr(), Some(sys::tmc_mac_nr_framed), protocol);
        sys::register_init_routine(Some(begin_capture));
        sys::register_postseq_cleanup_routine(Some(end_pass));
        sys::register_cleanup_routine(Some(end_capture));
        HANDLES.get_or_init(|| Handles {
            protocol,
            fields: registered(fields),
            subtrees: registered(subtrees),
            experts,
            options: Options::register(protocol, preferences_changed),
            tap: taps::register(protocol),
            postdissector,
            named: Lasting(sys::register_dissector(NAME.as_ptr(), Some(named), protocol)),
            others: OnceLock::new(),
        });
    });
}

pub extern "C" fn handoff() {
    // SAFETY: epan calls this once every protocol is registered. The look-ups take any C string.
    contained(|| unsafe {
        let Some(handles) = HANDLES.get() else { return };
        let protocol = |name: &CStr| sys::proto_get_id_by_filter_name(name.as_ptr());
        let nas = |name, plain: &CStr| NasDissector {
            protocol: protocol(name),
            plain: Lasting(sys::find_dissector(plain.as_ptr())),
        };
        handles.others.get_or_init(|| Others {
            nas: [(System::Eps, nas(c"nas-eps", c"nas-eps_plain")), (System::FiveGs, nas(c"nas-5gs", c"nas-5gs"))],
            icmp: [c"icmp", c"icmpv6"].map(protocol),
        });
        sys::dissector_add_for_decode_as(c"udp.port".as_ptr(), handles.named.0);
    });
}

/// What the macro HFILL sets.
fn blank_field() -> sys::header_field_info {
    sys::header_field_info { id: UNREGISTERED, same_name_prev_id: UNREGISTERED, ..Default::default() }
}

fn field(spec: &FieldSpec) -> sys::header_field_info {
    let (type_, mut display, mut strings, mask): (_, _, *const c_void, _) = match &spec.kind {
        Kind::Heading => (sys::FT_NONE, sys::BASE_NONE, null(), 0),
        Kind::Unsigned { octets, mask, hex, names } => {
            let type_ = [sys::FT_UINT8, sys::FT_UINT16, sys::FT_UINT24, sys::FT_UINT32][*octets as usize - 1];
            (type_, if *hex { sys::BASE_HEX } else { sys::BASE_DEC }, value_names(names).cast(), *mask)
        }
        Kind::Signed => (sys::FT_INT32, sys::BASE_DEC, null(), 0),
        Kind::Real => (sys::FT_DOUBLE, sys::BASE_NONE, null(), 0),
        Kind::Text => (sys::FT_STRING, sys::BASE_NONE, null(), 0),
        Kind::Octets => (sys::FT_BYTES, sys::BASE_NONE, null(), 0),
        Kind::Time => (sys::FT_RELATIVE_TIME, sys::BASE_NONE, null(), 0),
        Kind::Frame(link) => {
            let link = match link {
                Link::Plain => sys::FT_FRAMENUM_NONE,
                Link::Request => sys::FT_FRAMENUM_REQUEST,
                Link::Response => sys::FT_FRAMENUM_RESPONSE,
            };
            (sys::FT_FRAMENUM, sys::BASE_NONE, without_provenance(link as usize), 0)
        }
    };
    if !spec.unit.is_empty() {
        let unit = lasting_text(format_args!("{}{}", if spec.unit == "°" { "" } else { " " }, spec.unit));
        display |= sys::BASE_UNIT_STRING;
        strings = Lasting::new(sys::unit_name_string { singular: unit as _, ..Default::default() }).0.cast();
    }
    sys::header_field_info {
        name: lasting_text(spec.label),
        abbrev: lasting_text(format_args!("tmc.{}", spec.name)),
        type_,
        display: display as c_int,
        strings,
        bitmask: mask.into(),
        ..blank_field()
    }
}

fn value_names(names: &[(u32, &str)]) -> *const sys::value_string {
    if names.is_empty() {
        return null();
    }
    let entries = names.iter().map(|&(value, name)| sys::value_string { value, strptr: lasting_text(name) });
    lasting_table(entries.chain([sys::value_string::default()]))
}

fn expert(spec: ExpertSpec) -> sys::ei_register_info {
    let (group, severity) = match spec.severity {
        Severity::Error => (sys::PI_PROTOCOL, sys::PI_ERROR),
        Severity::Inconclusive => (sys::PI_UNDECODED, sys::PI_WARN),
        Severity::Warning => (sys::PI_PROTOCOL, sys::PI_WARN),
        Severity::Note => (sys::PI_PROTOCOL, sys::PI_NOTE),
    };
    sys::ei_register_info {
        ids: Lasting::new(sys::expert_field { ei: sys::EI_INIT_EI as _, hf: sys::EI_INIT_HF as _ }).0,
        eiinfo: sys::expert_field_info {
            name: lasting_text(format_args!("tmc.expert.{}", spec.name)),
            group: group as c_int,
            severity: severity as c_int,
            summary: lasting_text(spec.summary),
            hf_info: sys::hf_register_info { hfinfo: blank_field(), ..Default::default() },
            ..Default::default()
        },
    }
}
