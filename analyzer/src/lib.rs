//! Audits test mode control traffic against TS 36.509 and TS 38.509.
//!
//! Decoding and judging one message:
//!
//! ```
//! use tmc_analyzer::dissector::tmc::Message;
//! use tmc_analyzer::{Edition, Rule, check_message};
//!
//! let message = Message::decode(&[0x0f, 0x80, 0x00, 0x03, 0x03, 0xe9, 0x00]).unwrap();
//! assert_eq!(message.to_string(), "CLOSE UE TEST LOOP (mode A, 1001 bits on E-UTRA DRB 1)");
//! assert_eq!(check_message(&message, None, Edition::Latest)[0].rule, Rule::SduSizeUnaligned);
//! ```
//!
//! Auditing a capture. This one is a text log, and a pcap [`File`](std::fs::File) is read in the same way:
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use tmc_analyzer::capture::{self, Record};
//! use tmc_analyzer::{Analyzer, Rule, Settings, Verdict};
//!
//! let log = "DL 0f86\nUL 0f87\nDL 0f82\n";
//! let mut analyzer = Analyzer::new(&Settings::default());
//! capture::read(log.as_bytes(), |record| {
//!     // In place of `()`, an `Observer` gets each message and finding as it happens.
//!     match record {
//!         Record::Frame(frame) => _ = analyzer.push(frame, &mut ()),
//!         Record::Damaged { frame, cause } => analyzer.damaged(Some(frame), cause, &mut ()),
//!         _ => {}
//!     }
//!     ControlFlow::Continue(())
//! })?;
//! let summary = analyzer.finish(&mut ());
//! assert_eq!(summary.verdict, Verdict::Fail);
//! assert_eq!((summary.findings[0].rule, summary.findings[0].frame), (Rule::OpenWithoutLoop, Some(3)));
//! # Ok::<(), capture::Error>(())
//! ```

#![forbid(unsafe_code)]

mod analyzer;
mod audit;
pub mod capture;
mod clock;
pub mod config;
mod context;
mod finding;
pub mod hex_text;
pub mod keyfile;
mod model;
mod observation;
mod outcome;
#[doc(hidden)]
pub mod pipeline;
pub mod pixit;
pub mod plan;
#[doc(hidden)]
pub mod report;
mod results;
mod rules;
mod run;
mod settings;
mod summary;
pub mod text;
mod ue_audit;

pub use analyzer::Analyzer;
pub use finding::Finding;
pub use observation::{Known, LoopReport, Observation, Observer, TmcSeen, UeState};
pub use outcome::{Outcome, Outcomes};
pub use rules::message::check_message;
pub use rules::{Rule, Severity, Side};
pub use run::{Run, RunEnding, Verdict};
pub use settings::{Edition, Settings, UeChoice};
pub use summary::{Counts, Summary};
pub use tmc_dissector as dissector;
