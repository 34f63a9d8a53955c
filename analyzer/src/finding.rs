//! One breach of a rule, or one thing that could not be examined.

use tmc_dissector::UeId;

use crate::{Rule, Severity, Side};

/// What a rule found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The rule's severity, unless the settings or the case change it.
    pub severity: Severity,
    /// The frame that it stands on, or `None` where it concerns the whole capture.
    pub frame: Option<u64>,
    /// The UE, where it concerns one.
    pub ue: Option<UeId>,
    /// The number of its [`Run`](crate::Run), where it concerns one.
    pub run: Option<u32>,
    /// Who is at fault.
    pub side: Side,
    /// The clause that it rests on.
    pub clause: &'static str,
    /// What arrived and what was expected.
    pub message: String,
    /// How to mend it.
    pub fix: &'static str,
    /// The other frames that it rests on.
    pub related: Vec<u64>,
}

impl Finding {
    /// A finding with the rule's own severity, side, clause and fix, and no place yet.
    pub(crate) fn new(rule: Rule, message: impl Into<String>) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            frame: None,
            ue: None,
            run: None,
            side: rule.side(),
            clause: rule.clause(),
            message: message.into(),
            fix: rule.fix(),
            related: Vec::new(),
        }
    }

    pub(crate) fn on(self, frame: u64) -> Self {
        Self { frame: Some(frame), ..self }
    }

    pub(crate) fn clause(self, clause: &'static str) -> Self {
        Self { clause, ..self }
    }

    pub(crate) fn side(self, side: Side) -> Self {
        Self { side, ..self }
    }

    pub(crate) fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub(crate) fn fix(self, fix: &'static str) -> Self {
        Self { fix, ..self }
    }

    pub(crate) fn related(mut self, frames: impl IntoIterator<Item = u64>) -> Self {
        self.related.extend(frames);
        self.related.sort_unstable();
        self.related.dedup();
        self
    }
}
