//! What epan calls as it reads a capture.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use super::dissection::Dissection;
use super::handles::{HANDLES, Handles};
use super::state::{State, contained, is_batch, state};
use super::{paint, sys};
use crate::drawing::Drawing;
use crate::kept_frames;
use crate::packet::Packet;
use crate::preferences::Ignored;
use crate::session::Session;

/// A preference has changed. Wireshark decides whether to build trees before it begins the capture
/// again, so the NAS protocols have to be asked for here.
pub extern "C" fn preferences_changed() {
    contained(|| {
        let Some(handles) = HANDLES.get() else { return };
        // SAFETY: the array holds ints, and epan takes it over.
        unsafe {
            let mut wanted = null_mut();
            if handles.options.other_carriers() {
                wanted = sys::g_array_new(0, 0, size_of::<c_int>() as _);
                for (_, nas) in handles.nas().filter(|(_, nas)| nas.protocol >= 0) {
                    sys::g_array_append_vals(wanted, (&raw const nas.protocol).cast(), 1);
                }
            }
            sys::set_postdissector_wanted_hfids(handles.postdissector.0, wanted);
        }
    });
}

/// A file is opened or reloaded, or a preference has changed.
pub extern "C" fn begin_capture() {
    contained(|| {
        let Some(handles) = HANDLES.get() else { return };
        let (settings, ignored) = handles.options.preferences().settings();
        for Ignored { name, cause } in &ignored {
            let complaint = format!("The preference tmc.{name} is ignored: {cause}\0");
            // SAFETY: the format takes one C string.
            unsafe { sys::report_failure(c"%s".as_ptr(), complaint.as_ptr()) }
        }
        let session = Session::new(settings, if is_batch() { 0 } else { kept_frames::LIMIT });
        *state() = Some(State { session, given: Vec::new(), drawing: Drawing::default(), ignored });
    });
}

pub extern "C" fn end_pass() {
    contained(|| state().iter_mut().for_each(|state| state.session.finish()));
}

pub extern "C" fn end_capture() {
    contained(|| *state() = None);
}

/// The dissector named `tmc`. It leaves the message to [`after_frame`], so that there is one way in.
pub unsafe extern "C" fn named(
    tvb: *mut sys::tvbuff_t,
    pinfo: *mut sys::packet_info,
    tree: *mut sys::proto_tree,
    _: *mut c_void,
) -> c_int {
    contained(|| {
        // SAFETY: these are epan's arguments to a dissector.
        let dissection = unsafe { Dissection::new(tvb, pinfo, tree) };
        dissection.clear_columns();
        if let Some(state) = state().as_mut().filter(|_| dissection.is_first_visit()) {
            state.given.push(dissection.given());
        }
        dissection.data().len() as c_int
    })
}

/// The postdissector.
pub unsafe extern "C" fn after_frame(
    tvb: *mut sys::tvbuff_t,
    pinfo: *mut sys::packet_info,
    tree: *mut sys::proto_tree,
    _: *mut c_void,
) -> c_int {
    contained(|| {
        let Some(handles) = HANDLES.get() else { return };
        // SAFETY: these are epan's arguments to a dissector.
        let dissection = unsafe { Dissection::new(tvb, pinfo, tree) };
        let Some(drawing) = state().as_mut().and_then(|state| state.visit(&dissection, handles)) else { return };
        paint::paint(&dissection, handles, &drawing);
        if let Some(state) = state().as_mut() {
            state.drawing = drawing;
        }
    });
    // With this, epan takes us off the frame's list of layers again.
    0
}

impl State {
    /// Audits a frame that is new, and lends out the drawing if there is anything to draw.
    fn visit(&mut self, dissection: &Dissection, handles: &Handles) -> Option<Drawing> {
        let at = dissection.stamp();
        if dissection.is_first_visit() {
            let (unwrapped, unread_nas) = dissection.unwrapped(std::mem::take(&mut self.given), handles);
            let (link_type, data, wire_len) = (dissection.link_type(), dissection.data(), dissection.wire_len());
            self.session.push(&Packet { at, link_type, data, wire_len, unwrapped: &unwrapped, unread_nas });
        }
        self.session.results().get(at.frame).next()?;
        self.drawing.draw(self.session.results(), at.frame, dissection.wanted(handles));
        Some(std::mem::take(&mut self.drawing))
    }
}
