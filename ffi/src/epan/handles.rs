//! What epan gave for our registrations, and the parts of Wireshark that we use.

use std::ffi::c_int;
use std::sync::OnceLock;

use tmc_analyzer::dissector::System;

use super::lasting::Lasting;
use super::options::Options;
use super::sys;

pub static HANDLES: OnceLock<Handles> = OnceLock::new();

pub struct Handles {
    pub protocol: c_int,
    /// In the order of [`FIELDS`](crate::catalogue::FIELDS).
    pub fields: Vec<c_int>,
    /// The subtree that the items of each depth open.
    pub subtrees: Vec<c_int>,
    /// In the order of [`experts`](crate::catalogue::experts).
    pub experts: Vec<Lasting<sys::expert_field>>,
    pub options: Options,
    pub postdissector: Lasting<sys::dissector_handle>,
    pub tap: c_int,
    pub named: Lasting<sys::dissector_handle>,
    pub others: OnceLock<Others>,
}

/// These can be looked up only after every protocol is registered.
pub struct Others {
    pub nas: [(System, NasDissector); 2],
    pub icmp: [c_int; 2],
}

pub struct NasDissector {
    pub protocol: c_int,
    /// For a message with no security header.
    pub plain: Lasting<sys::dissector_handle>,
}

impl Handles {
    pub fn nas(&self) -> impl Iterator<Item = (System, &NasDissector)> {
        self.others.get().into_iter().flat_map(|others| &others.nas).map(|(system, nas)| (*system, nas))
    }

    pub fn icmp(&self) -> &[c_int] {
        self.others.get().map_or(&[], |others| &others.icmp)
    }
}
