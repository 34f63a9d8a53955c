//! The Wireshark plugin. It pushes frames into the analyzer and draws what comes out.
//!
//! On the first pass, `session` turns each frame into `results`. On any pass, `drawing` turns a frame's
//! results into a plain list of items, and `statistics` does so for the whole capture. Only `epan`
//! touches Wireshark, and only it has `unsafe` code.

mod catalogue;
mod drawing;
#[allow(unsafe_code)]
mod epan;
mod kept_frames;
mod packet;
mod preferences;
mod results;
mod session;
mod statistics;
