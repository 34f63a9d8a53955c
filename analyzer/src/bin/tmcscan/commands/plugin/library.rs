//! Reads a plugin's version symbols, as Wireshark's loader does.

#![allow(unsafe_code)]

use std::error::Error;
use std::ffi::{CStr, c_char, c_int};
use std::path::Path;

pub struct Library {
    pub version: String,
    /// The Wireshark that it was built for, such as `4.0`.
    pub series: String,
}

pub fn read(file: &Path) -> Result<Library, String> {
    let cause = |error: libloading::Error| error.source().map_or_else(|| error.to_string(), ToString::to_string);
    // The loader would look a bare name up on the library path.
    let file = std::path::absolute(file).map_err(|error| error.to_string())?;
    // SAFETY: loading runs the library's initialisers, which the user asks for by naming it as a plugin.
    // Wireshark's plugin interface gives the three symbols these types.
    unsafe {
        let library = libloading::Library::new(&file).map_err(cause)?;
        let number = |name: &str| library.get::<*const c_int>(name).map(|symbol| **symbol).map_err(cause);
        let series = format!("{}.{}", number("plugin_want_major")?, number("plugin_want_minor")?);
        let version = CStr::from_ptr(*library.get::<*const c_char>("plugin_version").map_err(cause)?);
        let version = version.to_string_lossy().into();
        // GLib, which it brings in, cannot be unloaded.
        std::mem::forget(library);
        Ok(Library { version, series })
    }
}
