//! Values in epan's own pool, for the pointers that it keeps.

use std::ffi::c_char;
use std::fmt::Display;

use super::sys;

/// A pointer to something that lives as long as epan.
pub struct Lasting<T>(pub *mut T);

// SAFETY: epan registers on one thread and dissects on one thread, never both at once.
unsafe impl<T> Send for Lasting<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Lasting<T> {}

impl<T: Copy> Lasting<T> {
    pub fn new(value: T) -> Self {
        Self(lasting_table([value]))
    }
}

pub fn lasting_table<T: Copy>(entries: impl IntoIterator<Item = T>) -> *mut T {
    let entries = Vec::from_iter(entries);
    // SAFETY: epan makes the pool before it registers any plugin, and aligns its blocks for any C type.
    unsafe { sys::wmem_memdup(sys::wmem_epan_scope(), entries.as_ptr().cast(), size_of_val(&entries[..])).cast() }
}

pub fn lasting_text(text: impl Display) -> *const c_char {
    lasting_table(format!("{text}\0").bytes()).cast()
}
