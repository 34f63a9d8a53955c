//! The test environment of TS 38.523-3: what a `[pixit]` table declares, and the checks that it turns on.

mod algorithms;
mod band_plan;
mod bands;
mod cell_change;
mod checker;
mod coverage;
mod read;
mod restrictions;
mod run_checks;
mod sfn;
mod sighting;
mod table;

pub(crate) use self::checker::Checker;
pub use self::table::Pixit;
