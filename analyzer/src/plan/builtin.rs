//! The plans that come with the program.

use super::name::advice;
use super::{Plan, read};

/// What a capture must show for a procedure to be told from its like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    /// Its TMC and NAS messages.
    Messages,
    /// RRC, or else that its first message opens a connection.
    Connection,
    Rrc,
}

/// A plan that `--expect` takes by name.
pub struct BuiltIn {
    /// Its name.
    pub name: &'static str,
    /// Its text, in the format of any other plan.
    pub source: &'static str,
    /// The arguments under which a plain check recognises it.
    pub(super) loosely: &'static str,
    pub(super) sign: Sign,
}

macro_rules! built_in {
    ($($name:literal $loosely:literal $sign:ident;)*) => {
        &[$(BuiltIn {
            name: $name,
            source: include_str!(concat!("builtin/", $name, ".toml")),
            loosely: $loosely,
            sign: Sign::$sign,
        }),*]
    };
}

impl BuiltIn {
    /// Every built-in plan.
    pub const ALL: &[Self] = built_in! {
        "loop-a" "" Messages;
        "loop-b" "" Messages;
        "loop-c" "" Messages;
        "ss-rsrpb" "" Messages;
        "nssai-delete" "" Messages;
        "activate-beamlock-tx" "" Messages;
        "activate-beamlock-rx" "" Messages;
        "activate-beamlock-both" "" Messages;
        "deactivate-beamlock" "" Messages;
        "switch-off-idle" "" Connection;
        "switch-off-inactive" "" Rrc;
        "switch-off-connected" "" Messages;
        "switch-off-wlan" "access_type=non-3GPP" Messages;
        "registration-reject" "cause=any" Messages;
        "pdu-session-modification" "n=1.." Messages;
        "pdn-disconnect" "" Messages;
    };

    /// The plan of this name. The error suggests another.
    pub fn find(name: &str) -> Result<&'static Self, String> {
        Self::ALL.iter().find(|plan| plan.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|plan| plan.name).collect();
            format!("no built-in plan has this name; {}", advice(name, &names))
        })
    }

    pub(super) fn read(&self, arguments: &str) -> Result<Plan, String> {
        read::plan(self.source, self.name, arguments)
    }

    /// The plan, with its parameters at their defaults.
    pub fn plan(&self) -> Result<Plan, String> {
        self.read("")
    }
}
