//! Audits test mode control traffic against TS 36.509 and TS 38.509.

#![forbid(unsafe_code)]
#![allow(dead_code, unused_variables, unused_imports)]

mod analyzer;
pub mod capture;
mod checks;
mod clock;
mod finding;
pub mod hex_text;
pub mod keyfile;
mod ledger;
mod loopback;
mod observation;
pub mod plan;
mod rules;
mod scene;
mod settings;
mod summary;
pub mod text;
mod ue;

pub use analyzer::Analyzer;
pub use checks::message::check_message;
pub use finding::Finding;
pub use observation::{Known, LoopReport, Observation, Observer, TmcSeen, UeState};
pub use rules::{Rule, Severity, Side};
pub use settings::{Edition, Settings, UeChoice};
pub use summary::{Counts, Summary, Verdict};
pub use tmc_dissector as dissector;
