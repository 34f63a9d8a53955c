//! The boundary with Wireshark: the exported symbols and the callbacks.
//!
//! epan throws with `longjmp`. The calls that can throw are all in `paint`, under a C handler, in
//! frames that own nothing. Every callback runs under [`contained`], so no panic leaves it. The
//! lock on the state is never held across a call that can throw or dissect.

mod options;
mod packet;
mod paint;
mod register;

#[allow(warnings, clippy::all)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/epan.rs"));
}

use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use self::packet::{Dissection, is_true};
use self::register::{HANDLES, Handles};
use crate::drawing::Drawing;
use crate::journal;
use crate::session::{Packet, Session};

const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "\0");

// The loader finds these five by name. No other symbol in the process is linked against them.
#[unsafe(export_name = "plugin_version")]
static PLUGIN_VERSION: [u8; VERSION.len()] = *VERSION.as_bytes().first_chunk().unwrap();
#[unsafe(export_name = "plugin_want_major")]
static WANT_MAJOR: c_int = sys::WIRESHARK_VERSION_MAJOR as c_int;
#[unsafe(export_name = "plugin_want_minor")]
static WANT_MINOR: c_int = sys::WIRESHARK_VERSION_MINOR as c_int;

/// WS_PLUGIN_DESC_DISSECTOR, which the headers of 4.0 lack.
#[unsafe(no_mangle)]
extern "C" fn plugin_describe() -> u32 {
    1
}

#[unsafe(no_mangle)]
extern "C" fn plugin_register() {
    static PLUGIN: sys::proto_plugin =
        sys::proto_plugin { register_protoinfo: Some(register::protocol), register_handoff: Some(register::handoff) };
    // SAFETY: epan keeps the pointer, which is to a static.
    unsafe { sys::proto_register_plugin(&PLUGIN) }
}

/// What is kept of the open capture.
struct State {
    session: Session,
    /// What the dissector named `tmc` was given in the frame being dissected.
    given: Vec<packet::Given>,
    drawing: Drawing,
}

fn state() -> MutexGuard<'static, Option<State>> {
    static STATE: Mutex<Option<State>> = Mutex::new(None);
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a callback's body. After a panic, which Rust reports on standard error, it gives the default.
fn contained<T: Default>(body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_default()
}

/// A file is opened or reloaded, or a preference has changed.
extern "C" fn begin_capture() {
    contained(|| {
        let Some(handles) = HANDLES.get() else { return };
        let (settings, complaints) = handles.options.preferences().settings();
        // Only the graphical program goes on capturing after the end of a pass.
        let program = std::env::args_os().next().unwrap_or_default();
        let is_batch =
            ["tshark", "sharkd", "rawshark"].iter().any(|name| std::path::Path::new(&program).ends_with(name));
        let session = Session::new(settings, if is_batch { 0 } else { journal::LIMIT });
        *state() = Some(State { session, given: Vec::new(), drawing: Drawing::default() });
        for complaint in complaints {
            // SAFETY: the format takes one C string.
            unsafe { sys::report_failure(c"%s".as_ptr(), format!("{complaint}\0").as_ptr()) }
        }
    });
}

extern "C" fn end_pass() {
    contained(|| state().iter_mut().for_each(|state| state.session.finish()));
}

extern "C" fn end_capture() {
    contained(|| *state() = None);
}

/// The dissector named `tmc`. It leaves the message to [`after_frame`], so that there is one way in.
unsafe extern "C" fn named(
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
unsafe extern "C" fn after_frame(
    tvb: *mut sys::tvbuff_t,
    pinfo: *mut sys::packet_info,
    tree: *mut sys::proto_tree,
    _: *mut c_void,
) -> c_int {
    contained(|| {
        // SAFETY: the protocol is registered.
        let is_enabled =
            |protocol| is_true(unsafe { sys::proto_is_protocol_enabled(sys::find_protocol_by_id(protocol)) });
        let Some(handles) = HANDLES.get().filter(|handles| is_enabled(handles.protocol)) else { return };
        // SAFETY: these are epan's arguments to a dissector.
        let dissection = unsafe { Dissection::new(tvb, pinfo, tree) };
        let Some(drawing) = state().as_mut().and_then(|state| state.visit(&dissection, handles)) else { return };
        paint::paint(&dissection, handles, &drawing);
        if let Some(state) = state().as_mut() {
            state.drawing = drawing;
        }
    });
    // epan takes no notice of what a postdissector returns.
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
        self.session.pages().get(at.frame).next()?;
        self.drawing.draw(self.session.pages(), at.frame, dissection.wanted(handles));
        Some(std::mem::take(&mut self.drawing))
    }
}

#[test]
fn a_panic_stays_inside_its_callback_and_leaves_the_state_usable() {
    let result: c_int = contained(|| {
        let _held = state();
        panic!("a bug")
    });
    assert_eq!(result, 0);
    assert!(state().is_none());
}
