//! What is known of the UEs and their connections. The files for each carrier add its methods.

use std::sync::Arc;

use super::clocks::Clocks;
use super::core_connections::CoreConnections;
use super::frequencies::Frequencies;
use super::identifiers::{Key, forget};
use super::radio_connections::RadioConnections;
use super::recent_pdus::RecentPdus;
use super::tunnels::Tunnels;
use super::ues::{Dropped, Ues};
use crate::security::Keyring;

#[derive(Default)]
pub(super) struct Tracker {
    pub keyring: Arc<Keyring>,
    pub ues: Ues,
    pub core: CoreConnections,
    pub radio: RadioConnections,
    pub frequencies: Frequencies,
    pub tunnels: Tunnels,
    pub recent: RecentPdus,
    pub clocks: Clocks,
    /// Holds the NAS message that was deciphered last.
    pub plaintext: Vec<u8>,
    pub repeats: u64,
}

impl Tracker {
    /// Takes what the UE table has dropped out of the lookup tables. Call it before each lookup.
    #[inline]
    pub(super) fn tidy(&mut self) {
        while let Some(dropped) = self.ues.dropped.pop() {
            match dropped {
                Dropped::Conn(conn, Key::Core(leg)) => self.core.forget(conn, &leg),
                Dropped::Conn(conn, Key::Link(link)) => forget(&mut self.radio.links, &link, &conn),
                Dropped::Conn(conn, Key::Source(source)) => self.radio.forget_source(source, conn),
                Dropped::Tunnel(ue, end) => self.tunnels.forget(ue, end),
            }
        }
    }
}
