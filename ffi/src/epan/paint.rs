//! Carries out the steps of a drawing.
//!
//! Any call here may `longjmp` to the handler in `tmc_catch`. So no function below that call owns a
//! value with a destructor, and none can panic.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use tmc_analyzer::dissector::{Direction, System};

use super::dissection::Dissection;
use super::handles::Handles;
use super::{sys, taps};
use crate::drawing::{Drawing, Item, MAX_DEPTH, PROTOCOL_SHORT, Step, Value};

struct Painter<'a> {
    dissection: &'a Dissection,
    handles: &'a Handles,
    drawing: &'a Drawing,
    /// The steps that are still to do.
    steps: &'a [Step],
    source: *mut sys::tvbuff_t,
    /// The latest item at each depth, and the latest of all.
    parents: [*mut sys::proto_item; MAX_DEPTH + 1],
    latest: *mut sys::proto_item,
}

pub fn paint(dissection: &Dissection, handles: &Handles, drawing: &Drawing) {
    let Dissection { tvb, pinfo, tree } = *dissection;
    let parents = [null_mut(); MAX_DEPTH + 1];
    let mut painter =
        Painter { dissection, handles, drawing, steps: &drawing.steps, source: tvb, parents, latest: null_mut() };
    // SAFETY: the pointers are the dissector's arguments, and `resume` gets the painter that it expects.
    unsafe {
        let (columns, link_direction, protocol) = ((*pinfo).cinfo, (*pinfo).link_dir, (*pinfo).current_proto);
        // A step that throws, as Wireshark's NAS dissectors do on a malformed message, costs only itself.
        while !painter.steps.is_empty() {
            (*pinfo).current_proto = PROTOCOL_SHORT.as_ptr();
            sys::tmc_catch(Some(resume), (&raw mut painter).cast(), tvb, pinfo, tree);
            ((*pinfo).cinfo, (*pinfo).link_dir, (*pinfo).current_proto) = (columns, link_direction, protocol);
        }
    }
}

unsafe extern "C" fn resume(painter: *mut c_void) {
    // SAFETY: `paint` passes its painter, and does not touch it meanwhile.
    let painter = unsafe { &mut *painter.cast::<Painter<'_>>() };
    while let Some(step) = painter.steps.split_off_first() {
        painter.step(step);
    }
}

impl Painter<'_> {
    fn step(&mut self, step: &Step) {
        let Dissection { tvb, pinfo, .. } = *self.dissection;
        // SAFETY: the pointers are the dissector's arguments. epan copies each string that is not static, and a tab's octets are
        // copied into the frame's pool. Each format takes one C string.
        unsafe {
            match step {
                Step::Frame => self.source = tvb,
                Step::Tab(name, place) => {
                    let octets = self.drawing.octets.get(place.clone()).unwrap_or_default();
                    let copy = sys::wmem_memdup((*pinfo).pool, octets.as_ptr().cast(), octets.len());
                    self.source = sys::tvb_new_child_real_data(tvb, copy.cast(), octets.len() as _, octets.len() as _);
                    sys::add_new_data_source(pinfo, self.source, name.as_ptr());
                }
                Step::Item(item) => self.item(item),
                Step::Expert(id, text) => {
                    if let Some(expert) = self.handles.experts.get(id.0) {
                        sys::expert_add_info_format(
                            pinfo,
                            self.latest,
                            expert.0,
                            c"%s".as_ptr(),
                            self.drawing.text(*text).as_ptr(),
                        );
                    }
                }
                Step::Nas(system, direction) => self.nas(*system, *direction),
                Step::ResponseTime(request, elapsed) => taps::queue(self.handles.tap, pinfo, *request, *elapsed),
                Step::Protocol(name) => {
                    let (columns, column) = self.unlocked(sys::COL_PROTOCOL as c_int);
                    sys::col_clear_fence(columns, column);
                    sys::col_set_str(columns, column, name.as_ptr());
                }
                Step::Info(separator, text) => {
                    let (columns, column) = self.unlocked(sys::COL_INFO as c_int);
                    sys::col_append_sep_str(columns, column, separator.as_ptr(), self.drawing.text(*text).as_ptr());
                }
            }
        }
    }

    /// RRC and PDCP leave the columns locked.
    fn unlocked(&self, column: c_int) -> (*mut sys::column_info, c_int) {
        // SAFETY: the column functions accept a null `cinfo`.
        unsafe {
            let columns = (*self.dissection.pinfo).cinfo;
            sys::col_set_writable(columns, -1, true.into());
            sys::col_set_writable(columns, column, true.into());
            (columns, column)
        }
    }

    fn item(&mut self, item: &Item) {
        let field = match item.field {
            None => Some(self.handles.protocol),
            Some(field) => self.handles.fields.get(field.0).copied(),
        };
        let (Some(field), false) = (field, self.dissection.tree.is_null()) else { return };
        let (source, start, len) = (self.source, item.span.start as _, item.span.len() as _);
        // SAFETY: the items and the source belong to this frame, each value has its field's registered type,
        // and epan copies values and labels.
        unsafe {
            let above = item
                .depth
                .checked_sub(1)
                .and_then(|depth| self.parents.get(depth).zip(self.handles.subtrees.get(depth)));
            let tree =
                above.map_or(self.dissection.tree, |(&parent, &subtree)| sys::proto_item_add_subtree(parent, subtree));
            self.latest = match &item.value {
                Value::Covered => sys::proto_tree_add_item(tree, field, source, start, len, sys::ENC_NA),
                Value::Unsigned(number) => sys::proto_tree_add_uint(tree, field, source, start, len, *number),
                Value::Signed(number) => sys::proto_tree_add_int(tree, field, source, start, len, *number),
                Value::Real(number) => sys::proto_tree_add_double(tree, field, source, start, len, *number),
                Value::Text(text) => {
                    sys::proto_tree_add_string(tree, field, source, start, len, self.drawing.text(*text).as_ptr())
                }
                Value::Time(time) => {
                    let time = sys::nstime_t { secs: time.as_secs() as _, nsecs: time.subsec_nanos() as _ };
                    sys::proto_tree_add_time(tree, field, source, start, len, &time)
                }
            };
            if let Some(label) = &item.label {
                sys::proto_item_set_text(self.latest, c"%s".as_ptr(), self.drawing.text(*label).as_ptr());
            }
            if item.span.is_empty() && item.field.is_some() {
                sys::tmc_set_generated(self.latest);
            }
        }
        if let Some(parent) = self.parents.get_mut(item.depth) {
            *parent = self.latest;
        }
    }

    fn nas(&self, system: System, direction: Option<Direction>) {
        let Dissection { pinfo, tree, .. } = *self.dissection;
        let Some((_, nas)) = self.handles.nas().find(|&(own, nas)| own == system && !nas.plain.0.is_null()) else {
            return;
        };
        // SAFETY: the handle is a registered dissector's, and the rest belongs to this frame.
        unsafe {
            // The columns already name the message, whether or not there is a tree.
            let columns = std::mem::replace(&mut (*pinfo).cinfo, null_mut());
            if let Some(direction) = direction {
                (*pinfo).link_dir =
                    if direction == Direction::Uplink { sys::P2P_DIR_UL } else { sys::P2P_DIR_DL } as c_int;
            }
            sys::call_dissector(nas.plain.0, self.source, pinfo, tree);
            (*pinfo).cinfo = columns;
        }
    }
}
