//! The NAS keys that can follow one with no authentication: at a change of AMF or of system (TS 33.501 annex A).

use super::kdf::kdf;
use crate::{Direction, System};

/// How many uplink NAS messages back the one can lie whose COUNT made a connection's first AS key.
pub(crate) const NAS_COUNTS: u32 = 16;
/// How many next hops of that key an MME can have used up.
const HOPS: usize = 4;

/// The keys of the `new` system that can come from `root`. `next` has the COUNTs that are due, by direction.
pub(super) fn successors(old: System, root: &[u8; 32], next: [u32; 2], new: System) -> Vec<[u8; 32]> {
    let mut keys = Vec::new();
    for direction in [Direction::Uplink, Direction::Downlink] {
        let next = next[direction as usize];
        for count in (next.saturating_sub(2)..next.saturating_add(2)).map(u32::to_be_bytes) {
            keys.extend(match (old, new, direction) {
                // KAMF' of A.13.
                (System::FiveGs, System::FiveGs, _) => Some(kdf(root, 0x72, &[&[direction as u8], &count])),
                // KASME' of A.14, in idle mode and in a handover.
                (System::FiveGs, System::Eps, _) => Some(kdf(root, 0x73 + direction as u8, &[&count])),
                // KAMF' of A.15.1.
                (System::Eps, System::FiveGs, Direction::Uplink) => Some(kdf(root, 0x75, &[&count])),
                (System::Eps, ..) => None,
            });
        }
    }
    if (old, new) == (System::Eps, System::FiveGs) {
        // KAMF' of A.15.2, from an NH whose chain began with this connection's KeNB.
        let next = next[Direction::Uplink as usize];
        for count in (next.saturating_sub(NAS_COUNTS)..next).rev() {
            let mut hop = kdf(root, 0x11, &[&count.to_be_bytes()]);
            for _ in 0..HOPS {
                hop = kdf(root, 0x12, &[&hop]);
                keys.push(kdf(root, 0x76, &[&hop]));
            }
        }
    }
    keys
}
