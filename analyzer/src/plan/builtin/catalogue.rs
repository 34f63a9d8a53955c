//! The plans that come with the program.

use crate::plan::format::{self, Plan, advice};

/// What a capture must show for a procedure to be told from its like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    /// Its TMC and NAS messages.
    Messages,
    /// RRC, or else that its first message opens a connection.
    Connection,
    Rrc,
    /// Nothing: it is only ever asked for.
    None,
}

/// The plans of 5GS whose place another takes in a run that ends in EPS.
const IN_EPS: [(&str, &str); 3] = [
    ("switch-off-idle", "eps-switch-off-idle"),
    ("switch-off-connected", "eps-switch-off-connected"),
    ("switch-off-deregistered", "eps-switch-off-deregistered"),
];

/// A plan that `--expect` takes by name.
pub struct BuiltIn {
    /// Its name.
    pub name: &'static str,
    /// Its text, in the format of any other plan.
    pub source: &'static str,
    /// The arguments under which a plain check recognises it.
    pub(crate) loosely: &'static str,
    pub(crate) sign: Sign,
}

macro_rules! built_in {
    ($($name:literal $loosely:literal $sign:ident;)*) => {
        &[$(BuiltIn {
            name: $name,
            source: include_str!(concat!($name, ".toml")),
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
        "loop-preamble" "" Messages;
        "ss-rsrpb" "" Messages;
        "nssai-delete" "" Messages;
        "activate-beamlock-tx" "" Messages;
        "activate-beamlock-rx" "" Messages;
        "activate-beamlock-both" "" Messages;
        "deactivate-beamlock" "" Messages;
        "switch-off-idle" "" Connection;
        "switch-off-inactive" "" Rrc;
        "switch-off-connected" "" Messages;
        "switch-off-deregistered" "" None;
        "switch-off-wlan" "" Messages;
        "eps-switch-off-idle" "service_first=false" Connection;
        "eps-switch-off-connected" "" Messages;
        "eps-switch-off-deregistered" "" None;
        "registration-reject" "cause=any" Messages;
        "pdu-session-modification" "n=1..,session=any" Messages;
        "pdn-disconnect" "" Messages;
    };

    /// The plan of this name. The error suggests another.
    pub fn find(name: &str) -> Result<&'static Self, String> {
        Self::ALL.iter().find(|plan| plan.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|plan| plan.name).collect();
            format!("no built-in plan has this name; {}", advice(name, &names))
        })
    }

    pub(crate) fn read(&self, arguments: &str) -> Result<Plan, String> {
        let mut plan = format::read(self.source, self.name, arguments)?;
        if let Some((_, name)) = IN_EPS.iter().find(|(name, _)| *name == self.name) {
            let twin = Self::find(name)?;
            let defaults = twin.plan()?;
            let is_shared = |argument: &&str| {
                let name = argument.split('=').next().unwrap_or_default().trim();
                name == "rrc" || defaults.parameters().any(|(known, _)| known.eq_ignore_ascii_case(name))
            };
            let shared: Vec<_> = arguments.split(',').filter(is_shared).collect();
            plan.in_eps = twin.read(&shared.join(","))?.scripts.pop();
        }
        Ok(plan)
    }

    /// The plan, with its parameters at their defaults.
    pub fn plan(&self) -> Result<Plan, String> {
        self.read("")
    }
}
