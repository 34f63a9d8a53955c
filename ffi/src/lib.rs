//! The Wireshark plugin. It pushes frames into the analyzer and draws what comes out.
//!
//! On the first pass, `session` turns each frame into `pages`. On any pass, `drawing` turns a page
//! into a plain list of items. Only `epan` touches Wireshark, and only it has `unsafe` code.

mod catalogue;
mod drawing;
#[allow(unsafe_code)]
mod epan;
mod journal;
mod pages;
mod preferences;
mod session;
