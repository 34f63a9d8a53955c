//! The way from frames to per-UE events.

mod associations;
mod clocks;
mod core_connections;
mod core_side;
mod dissector;
mod frequencies;
mod identifiers;
mod logs;
mod nas_numbers;
mod nas_path;
mod radio_connections;
mod radio_side;
mod recent_pdus;
mod tracker;
mod tunnels;
mod ues;
mod user_plane;

pub use self::dissector::Dissector;
