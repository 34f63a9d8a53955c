//! Ties GTP-U packets to UEs.

use super::identifiers::{ConnId, TunnelEnd};
use super::tracker::Tracker;
use super::tunnels::{Route, Tunnel};
use super::ues::Dropped;
use crate::logger::digest;
use crate::transport::GtpHeader;
use crate::{Bearer, Damage, DataGap, Direction, Event, Sink, Stamp, UserData};

/// Both directions of 16 resources, before and after a handover.
const MAX_TUNNELS: usize = 64;
/// How many octets at each end of a packet tell it from others.
const TELLING: usize = 48;

pub(super) const LATE_DATA: Damage =
    Damage::Unsupported("user data in a recording that starts only after another has shown its loop");

impl Tracker {
    pub(super) fn add_tunnel(&mut self, conn: ConnId, end: TunnelEnd, resource: u8, direction: Direction) {
        let is_late = self.ues[conn].is_late;
        let ue = self.ues.of(conn);
        let id = ue.id();
        ue.tunnels.retain(|own| *own != end);
        ue.tunnels.push(end);
        if ue.tunnels.len() > MAX_TUNNELS {
            let oldest = ue.tunnels.remove(0);
            self.ues.dropped.push(Dropped::Tunnel(id, oldest));
        }
        self.tidy();
        let (mut peer, since) = (None, self.tunnels.last_packet);
        for own in &self.ues.of(conn).tunnels {
            let Some(other) = self.tunnels.by_end.get_mut(own) else { continue };
            if (other.ue, other.resource, other.direction) == (id, resource, direction.reversed()) {
                (other.peer, other.since, peer) = (Some(end.0), since, Some(own.0));
                (other.path, other.has_other_paths) = (None, false);
            }
        }
        let (is_reached, path, has_other_paths) = (false, None, false);
        let tunnel = Tunnel { ue: id, resource, direction, peer, is_late, is_reached, path, has_other_paths, since };
        self.tunnels.insert(end, tunnel);
    }

    /// Returns whether the packet is a UE's.
    pub(super) fn tunnelled(&mut self, at: Stamp, header: &GtpHeader, packet: &[u8], sink: &mut impl Sink) -> bool {
        self.tidy();
        let tunnels = &mut self.tunnels;
        tunnels.last_packet = at.frame;
        let end = match tunnels.route(header, packet) {
            Route::Certain(end) => end,
            Route::Uncertain(ends) => {
                for &Tunnel { ue, resource, direction, .. } in ends.iter().filter_map(|end| tunnels.by_end.get(end)) {
                    sink.event(ue, at, Event::DataGap(Bearer::Tunnel(resource), direction, DataGap::Hole));
                }
                return !ends.is_empty();
            }
        };
        let Some(tunnel) = tunnels.by_end.get_mut(&end) else { return false };
        let path = digest(header.ends);
        tunnel.is_reached |= header.ends.is_some_and(|[_, (to, _)]| to == end.0);
        tunnel.has_other_paths |= *tunnel.path.get_or_insert(path) != path;
        let Tunnel { ue, resource, direction, peer, is_late, has_other_paths, since, .. } = *tunnel;
        let ends = (&packet[..packet.len().min(TELLING)], &packet[packet.len().saturating_sub(TELLING)..]);
        let content = digest((end, since, packet.len(), ends));
        if !has_other_paths {
            tunnels.packets.note(at, content, path);
        } else if tunnels.packets.first_recording(at, content, path).is_some() {
            self.repeats += 1;
            return true;
        }

        let bearer = Bearer::Tunnel(resource);
        if is_late {
            sink.damage(at, LATE_DATA);
        } else if header.snapped {
            sink.event(ue, at, Event::DataGap(bearer, direction, DataGap::Hole));
        } else {
            header.qos_flow.inspect(|&flow| sink.event(ue, at, Event::QosFlow(flow)));
            let data = UserData { bearer, direction, sdu: packet, sdap_header: false, key_proved: true };
            sink.event(ue, at, Event::Data(&data));
        }
        if peer.is_none() {
            sink.event(ue, at, Event::DataGap(bearer, direction.reversed(), DataGap::Hole));
        }
        true
    }
}
