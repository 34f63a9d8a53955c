//! The reports of `tmcscan check`: text, JSON, JUnit and HTML. It serves the command, and is no stable interface.

mod capture;
mod collector;
pub mod fields_json;
mod format;
mod html;
pub mod json;
mod junit;
mod markup;
mod runs;
pub mod style;
pub mod text;
mod transcript;
pub mod units;
pub mod wording;

pub use self::capture::{CaptureReport, verdict};
pub use self::collector::Collector;
pub use self::format::Format;
pub use self::transcript::Scope;
