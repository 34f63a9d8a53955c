//! The forms that a report can take.

use std::io::{self, Write};

use super::capture::CaptureReport;
use super::transcript::Scope;
use super::{html, json, junit, text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Jsonl,
    Junit,
    Html,
}

impl Format {
    pub fn write(self, captures: &[CaptureReport], out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Text => text::write(captures, out),
            Self::Json => json::write(captures, out),
            Self::Jsonl => json::write_lines(captures, out),
            Self::Junit => junit::write(captures, out),
            Self::Html => html::write(captures, out),
        }
    }

    /// How much of the exchange it shows.
    pub fn scope(self) -> Scope {
        match self {
            Self::Text => Scope::Tmc,
            Self::Json | Self::Jsonl | Self::Junit => Scope::Nothing,
            Self::Html => Scope::Everything,
        }
    }
}
