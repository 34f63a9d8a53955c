//! What each user-plane packet means to its loop.

use tmc_dissector::{Bearer, Direction, Stamp, UserData};

use super::lane::{Lane, Sent};
use super::packet::{self, Print};
use super::{AMPLE, Loopback, Mode};
use crate::clock::Moment;
use crate::scene::Scene;
use crate::ue::IdSet;
use crate::{Finding, Known, Observation, Rule};

/// The most packets that all loops together wait for: 700 MB of 1,400-octet packets.
const MAX_HELD: usize = 500_000;
/// The oldest stray packet is judged without waiting once there are this many.
const MAX_STRAYS: usize = 256;

/// An uplink packet that matches no downlink one. It is a wrong copy of the packet that it `used`
/// up, unless that one still comes back. A downlink hole can yet explain it.
pub(super) struct Stray {
    at: Stamp,
    pub moment: Moment,
    bearer: Bearer,
    print: Print,
    pub used: Option<Sent>,
}

pub(super) fn name(bearer: Bearer) -> String {
    match bearer {
        Bearer::Drb(id) => format!("DRB {id}"),
        Bearer::Tunnel(id) => format!("the tunnel of bearer or session {id}"),
    }
}

impl Loopback {
    pub(crate) fn packet(&mut self, data: &UserData<'_>, scene: &mut Scene<'_>) {
        let is_tunnelled = matches!(data.bearer, Bearer::Tunnel(_));
        let is_late = self.ended.is_some() && (data.direction == Direction::Downlink || self.tunnelled.is_none());
        if is_late || *self.tunnelled.get_or_insert(is_tunnelled) != is_tunnelled {
            return;
        }
        self.legible &= data.key_proved;
        // Mode A loops PDCP SDUs, and mode B the SDAP SDUs inside them.
        let (lane, sdu) = match self.mode {
            Mode::A { .. } => (Some(data.bearer), data.sdu),
            Mode::B { .. } => (None, data.sdu.get(data.sdap_header.into()..).unwrap_or_default()),
        };
        // An SDAP end marker has a header and no data (TS 37.324 6.2.3).
        if sdu.is_empty() {
            return;
        }
        let lane = self.is_judged(data.bearer).then(|| {
            self.lanes.iter().position(|(own, _)| *own == lane).unwrap_or_else(|| {
                self.lanes.push((lane, Lane::default()));
                self.lanes.len() - 1
            })
        });
        match (data.direction, lane) {
            (Direction::Downlink, _) => {
                self.report.packets_sent += 1;
                self.report.octets_sent += sdu.len() as u64;
                lane.inspect(|&lane| self.downlink(lane, data.bearer, sdu, scene));
            }
            (Direction::Uplink, Some(lane)) => self.uplink(lane, data.bearer, sdu, scene),
            (Direction::Uplink, None) if self.ended.is_none() => self.count_return(sdu),
            (Direction::Uplink, None) => {}
        }
    }

    fn is_judged(&mut self, bearer: Bearer) -> bool {
        let reason = match (&self.mode, bearer) {
            (Mode::A { sizes, .. }, Bearer::Tunnel(_)) if !sizes.is_empty() => {
                "a tunnel does not show which DRB is scaled"
            }
            (Mode::A { drbs: set, .. }, Bearer::Drb(id)) | (Mode::A { tunnels: set, .. }, Bearer::Tunnel(id))
                if set.possible & IdSet::bit(id) == 0 =>
            {
                "there is data on a bearer that is not part of the loop"
            }
            _ => return self.judged,
        };
        self.report.not_checked.get_or_insert(reason);
        false
    }

    fn count_return(&mut self, sdu: &[u8]) {
        self.report.packets_returned += 1;
        self.report.octets_returned += sdu.len() as u64;
    }

    fn downlink(&mut self, lane: usize, bearer: Bearer, sdu: &[u8], scene: &mut Scene<'_>) {
        let (moment, confirmed) = (scene.now(), self.confirmed);
        let (print, buffered) = match &mut self.mode {
            Mode::A { sizes, .. } => match sizes.iter().rfind(|&&(drb, _)| Bearer::Drb(drb) == bearer) {
                None => (Print::of(sdu), None),
                Some((_, 0)) => return,
                Some(&(_, size)) => {
                    self.scaled.clear();
                    while self.scaled.len() < size.into() {
                        let room = usize::from(size) - self.scaled.len();
                        self.scaled.extend_from_slice(&sdu[..sdu.len().min(room)]);
                    }
                    (Print::of(&self.scaled), None)
                }
            },
            Mode::B { delay, in_5gs } => {
                delay.packet(scene.at.frame, confirmed, moment);
                let flow = if *in_5gs && matches!(bearer, Bearer::Tunnel(_)) { packet::flow(sdu) } else { 0 };
                (Print::of(sdu), (delay.is_buffering(scene) == Known::Yes).then_some(flow))
            }
        };
        if *scene.packets_held >= MAX_HELD {
            const FULL: &str = "the limit on packets that are due back (500,000) was reached";
            let finding = Finding::new(Rule::CaptureDamaged, FULL);
            self.raise(Finding { fix: "Check with a shorter --timeout.", ..finding }, scene);
            return self.stop_judging(FULL, scene);
        }
        *scene.packets_held += 1;
        self.lanes[lane].1.push(Sent { number: 0, at: scene.at, moment, print, bearer, buffered }, confirmed);
        if self.buffer.is_some_and(|buffer| self.lanes.iter().map(|(_, lane)| lane.octets()).sum::<u64>() > buffer) {
            self.excuse("more data was outstanding than the UE has to buffer");
        }
    }

    fn uplink(&mut self, lane: usize, bearer: Bearer, sdu: &[u8], scene: &mut Scene<'_>) {
        let print = Print::of(sdu);
        let claimed = self.lanes[lane].1.claim(&print).inspect(|_| *scene.packets_held -= 1);
        let is_mode_b = matches!(self.mode, Mode::B { .. });
        let reclaimed = || {
            let fits = |used: &mut Sent| used.print == print && (is_mode_b || used.bearer == bearer);
            self.strays.iter_mut().find_map(|stray| stray.used.take_if(fits))
        };
        if let Some(sent) = claimed.or_else(reclaimed) {
            self.count_return(sdu);
            self.matched = true;
            self.report.outcomes.add(crate::Outcome::Returned, 1);
            if let Some(time) = scene.elapsed(sent.moment).and(scene.at.since(sent.at)) {
                self.round_trips.add(time);
            }
            scene.show(Observation::Looped { sent: sent.at });
            return self.check_buffering(&sent, bearer, scene);
        }
        // Until the loop is closed, and once it is open, the UE may send data of its own.
        if !self.confirmed || self.ended.is_some() {
            return;
        }
        self.count_return(sdu);
        let clock = scene.clock;
        let free = |hole: Moment| match &self.mode {
            Mode::A { .. } => Some(hole),
            Mode::B { delay, .. } => Some(delay.end(clock)?.max(hole).max(self.reachable?)),
        };
        let is_recent =
            |hole| free(hole).is_none_or(|free| scene.now() <= clock.deadline(free, scene.settings.timeout));
        if self.hole.is_some_and(is_recent) {
            return self.lanes[lane].1.pardon();
        }
        // What CLOSE UE TEST LOOP overtook comes back first.
        let is_first = || !self.matched && free(self.closed).is_none_or(|free| scene.now().after(free) < AMPLE);
        if self.overtook_data && is_first() {
            self.report.not_checked.get_or_insert("packets from before the loop was closed may have come back");
            return;
        }
        if self.strays.len() == MAX_STRAYS {
            self.judge_stray(scene);
        }
        let used = self.lanes[lane].1.claim_next().or_else(|| self.claim_elsewhere(&print));
        *scene.packets_held -= usize::from(used.is_some());
        self.strays.push_back(Stray { at: scene.at, moment: scene.now(), bearer, print, used });
    }

    /// Mode A: the packet of another bearer that this one returns.
    fn claim_elsewhere(&mut self, print: &Print) -> Option<Sent> {
        self.lanes.iter_mut().find_map(|(_, lane)| lane.claim(print))
    }

    /// Mode B: the buffer leaves when the timer has run out, first in, first out.
    fn check_buffering(&mut self, sent: &Sent, bearer: Bearer, scene: &mut Scene<'_>) {
        let (Mode::B { delay, .. }, Some(flow), None) = (&self.mode, sent.buffered, self.ended) else { return };
        let front = self.fronts.entry((sent.bearer, bearer, flow)).or_insert((sent.number, scene.at.frame));
        let overtaker = (front.0 > sent.number).then_some(front.1);
        *front = (*front).max((sent.number, scene.at.frame));
        let finding = match (delay.is_buffering(scene), overtaker) {
            (Known::Yes, _) if !self.raised.contains(&Rule::LoopbackEarly) => {
                let (waited, length) = (delay.running_for(scene).unwrap_or_default(), delay.length);
                let text =
                    format!("data comes back {waited:.3?} after the first packet; expected a delay of {length:?}");
                Finding::new(Rule::LoopbackEarly, text).related([delay.first_frame])
            }
            (_, Some(frame)) if !self.raised.contains(&Rule::LoopbackOrder) => {
                let text =
                    format!("a buffered packet comes back on {} after a later one; expected it first", name(bearer));
                Finding::new(Rule::LoopbackOrder, text).related([frame])
            }
            _ => return,
        };
        self.raised.push(finding.rule);
        self.raise(finding.related([sent.at.frame]), scene);
    }

    pub(super) fn judge_stray(&mut self, scene: &mut Scene<'_>) {
        let Some(Stray { at, bearer, print, used, .. }) = self.strays.pop_front().filter(|_| self.is_legible()) else {
            return;
        };
        let packet = format!("an uplink packet on {}", name(bearer));
        let finding = match used {
            Some(sent) => {
                let difference = match sent.print == print {
                    true => format!("returns one of {}; expected it on that bearer", name(sent.bearer)),
                    false => print.difference(&sent.print),
                };
                Finding::new(Rule::LoopbackMismatch, format!("{packet} {difference}")).related([sent.at.frame])
            }
            None => {
                let text = format!("{packet}, of {} octets, returns no downlink packet; expected none", print.len());
                Finding::new(Rule::LoopbackUnexpected, text)
            }
        };
        self.raise(finding.on(at.frame), scene);
    }
}
