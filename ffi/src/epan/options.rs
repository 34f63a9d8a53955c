//! The preferences, whose variables epan owns and writes to.

use std::ffi::{CStr, c_char, c_int};

use tmc_analyzer::{Edition, Settings};

use super::lasting::{Lasting, lasting_table, lasting_text};
use super::sys;
use crate::preferences::Preferences;

pub struct Options {
    config_file: Lasting<*const c_char>,
    /// A place in [`Edition::ALL`].
    edition: Lasting<c_int>,
    timeout: Lasting<*const c_char>,
    keys_file: Lasting<*const c_char>,
    link_types: Lasting<*const c_char>,
    /// Wide enough for a `gboolean` and for a `bool`.
    other_carriers: Lasting<c_int>,
}

impl Options {
    /// # Safety
    /// epan is registering protocols, and `protocol` is ours.
    pub unsafe fn register(protocol: c_int, changed: extern "C" fn()) -> Self {
        let defaults = Settings::default();
        let options = Self {
            config_file: Lasting::new(c"".as_ptr()),
            edition: Lasting::new(
                Edition::ALL.iter().take_while(|&&edition| edition != defaults.edition).count() as c_int
            ),
            timeout: Lasting::new(lasting_text(defaults.timeout.as_secs())),
            keys_file: Lasting::new(c"".as_ptr()),
            link_types: Lasting::new(c"".as_ptr()),
            other_carriers: Lasting::new(0),
        };
        let editions = Edition::ALL.iter().zip(0..).map(|(edition, value)| {
            let name = lasting_text(edition);
            sys::enum_val_t { name, description: name, value }
        });
        // SAFETY: every string, table and variable lasts.
        unsafe {
            let module = sys::prefs_register_protocol(protocol, Some(changed));
            sys::prefs_register_filename_preference(
                module,
                c"config_file".as_ptr(),
                c"Settings file".as_ptr(),
                c"The tmcscan.toml that `tmcscan check` reads. A preference that you change here outranks it.".as_ptr(),
                options.config_file.0,
                false.into(),
            );
            sys::prefs_register_enum_preference(
                module,
                c"edition".as_ptr(),
                c"Edition of TS 38.509".as_ptr(),
                c"The edition to judge by.".as_ptr(),
                options.edition.0,
                lasting_table(editions.chain([sys::enum_val_t::default()])),
                false.into(),
            );
            sys::prefs_register_string_preference(
                module,
                c"timeout".as_ptr(),
                c"Timeout in seconds".as_ptr(),
                c"How long the UE has to answer a request or return a packet.".as_ptr(),
                options.timeout.0,
            );
            sys::prefs_register_filename_preference(
                module,
                c"keys_file".as_ptr(),
                c"Key file".as_ptr(),
                c"A tmcscan key file, or srsRAN's user_db.csv. The two well-known test USIMs need none.".as_ptr(),
                options.keys_file.0,
                false.into(),
            );
            sys::prefs_register_string_preference(
                module,
                c"link_types".as_ptr(),
                c"Link types".as_ptr(),
                c"What the frames of a link type hold, such as 147=ngap,160=s1ap.".as_ptr(),
                options.link_types.0,
            );
            sys::prefs_register_bool_preference(
                module,
                c"other_carriers".as_ptr(),
                c"Audit NAS on other carriers".as_ptr(),
                c"Also audit NAS that only Wireshark's dissectors reach. This slows the first pass over every capture."
                    .as_ptr(),
                options.other_carriers.0.cast(),
            );
        }
        options
    }

    pub fn preferences(&self) -> Preferences {
        // SAFETY: epan keeps each variable valid, and a string's is null or a C string.
        unsafe {
            let text = |variable: &Lasting<*const c_char>| match *variable.0 {
                text if text.is_null() => String::new(),
                text => CStr::from_ptr(text).to_string_lossy().into(),
            };
            Preferences {
                config_file: text(&self.config_file),
                edition: Edition::ALL.get(*self.edition.0 as usize).copied().unwrap_or_default(),
                timeout: text(&self.timeout),
                keys_file: text(&self.keys_file),
                link_types: text(&self.link_types),
            }
        }
    }

    pub fn other_carriers(&self) -> bool {
        // SAFETY: the variable lasts.
        unsafe { *self.other_carriers.0 != 0 }
    }
}
