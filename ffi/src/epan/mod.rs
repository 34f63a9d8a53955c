//! The boundary with Wireshark: here, the symbols that it loads.
//!
//! epan throws with `longjmp`. The calls that can throw are all in `paint`, under a C handler, in
//! frames that own nothing. Every callback runs under [`state::contained`], so no panic leaves it. The
//! lock on the state is never held across a call that can throw or dissect.

mod callbacks;
mod dissection;
mod handles;
mod lasting;
mod options;
mod paint;
mod register;
mod state;
mod taps;

#[allow(warnings, clippy::all)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/epan.rs"));
}

use std::ffi::c_int;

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
