//! How things look on a terminal.

use std::fmt::{self, Display};

use crate::{Severity, Side, Verdict};
use anstyle::{AnsiColor, Style};

pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();

pub fn severity(severity: Severity) -> Style {
    match severity {
        Severity::Error => ERROR,
        Severity::Inconclusive => AnsiColor::Magenta.on_default().bold(),
        Severity::Warning => AnsiColor::Yellow.on_default().bold(),
        Severity::Note => AnsiColor::Cyan.on_default().bold(),
    }
}

pub fn verdict(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Pass => GOOD,
        Verdict::Inconclusive => severity(Severity::Inconclusive),
        Verdict::Fail => ERROR,
    }
}

/// A side, as a sentence names it.
pub fn side(side: Side) -> &'static str {
    match side {
        Side::Ss => "the SS",
        Side::Ue => "the UE",
        Side::Sender => "the sender",
        Side::Capture => "the capture",
    }
}

/// A value in a style. Width and alignment apply to the value alone.
pub fn paint(style: Style, value: impl Display) -> impl Display {
    struct Painted<T>(Style, T);
    impl<T: Display> Display for Painted<T> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "{}", self.0)?;
            self.1.fmt(f)?;
            write!(f, "{:#}", self.0)
        }
    }
    Painted(style, value)
}
