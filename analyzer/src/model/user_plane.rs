//! Takes the UE's user data to its loop, and ends that loop.

use tmc_dissector::{Bearer, Content, DataGap, Direction, Fate, Layer2Note, Sdu, UserData};

use super::loopback::{Doubt, Loopback, Reason, Surroundings, Traffic};
use super::radio::Radio;
use super::routing::Routing;
use super::{Fact, Seen, Step, Ue};
use crate::clock::Moment;

fn surroundings<'a>(
    seen: &Seen,
    routing: &'a Routing,
    radio: Option<&'a Radio>,
    heard: Option<Moment>,
) -> Surroundings<'a> {
    let (discard_timers, unordered) = radio.map_or((&[][..], 0), |radio| (&radio.discard_timers, radio.unordered));
    Surroundings { routing, discard_timers, unordered, heard, has_downlink_tunnel: seen.downlink_tunnel }
}

impl Ue {
    pub(super) fn surroundings(&self) -> Surroundings<'_> {
        surroundings(&self.seen, &self.routing, self.radio.as_deref(), self.heard)
    }

    #[inline]
    pub(super) fn with_loop(&mut self, act: impl FnOnce(&mut Loopback, Surroundings<'_>)) {
        if let Some(loopback) = &mut self.loopback {
            act(loopback, surroundings(&self.seen, &self.routing, self.radio.as_deref(), self.heard));
        }
    }

    fn is_looping(&self) -> bool {
        self.loopback.as_ref().is_some_and(|loopback| loopback.is_closed())
    }

    pub(crate) fn sdu(&mut self, sdu: &Sdu<'_>, step: &mut Step<'_>) {
        let Sdu { bearer, direction, content, digest, sdap_header, fate, acknowledged, .. } = *sdu;
        if let (Direction::Downlink, true, Bearer::Drb(drb), Content::Plain([header @ 0x40..=0xff, ..])) =
            (direction, sdap_header, bearer, content)
            && self.loopback.as_ref().is_none_or(|loopback| loopback.is_mode_b() || !loopback.is_closed())
        {
            self.routing.reflect(drb, *header, step.now());
        }
        let (id, count, layer) = (Some(sdu.id), sdu.count.map(|count| (sdu.epoch, count)), Some(sdu.layer));
        self.traffic(
            &Traffic {
                bearer,
                direction,
                id,
                count,
                content,
                digest,
                sdap_header,
                qfi: None,
                fate,
                layer,
                acknowledged,
            },
            step,
        );
    }

    pub(crate) fn tunnelled(&mut self, data: &UserData<'_>, qfi: Option<u8>, step: &mut Step<'_>) {
        let traffic = Traffic {
            bearer: data.bearer,
            direction: data.direction,
            id: None,
            count: None,
            content: Content::Plain(data.sdu),
            digest: None,
            sdap_header: data.sdap_header,
            qfi,
            fate: Fate::Delivered,
            layer: None,
            acknowledged: None,
        };
        self.seen.downlink_tunnel |= data.direction == Direction::Downlink;
        if !data.sdu.is_empty() {
            self.traffic(&traffic, step);
        }
    }

    #[inline]
    fn traffic(&mut self, traffic: &Traffic<'_>, step: &mut Step<'_>) {
        let (now, is_looped) = (Some(step.now()), self.is_looping());
        self.seen.user_plane = true;
        if traffic.direction == Direction::Uplink {
            self.heard = self.heard.max(now);
        } else if self.released_in_mode_b.is_some() {
            self.settle_release(Some(step.at.frame), step);
        }
        if !is_looped {
            self.unlooped_data[traffic.direction as usize] = now;
        }
        self.with_loop(|loopback, around| loopback.traffic(traffic, around, step));
    }

    pub(crate) fn layer2(&mut self, note: Layer2Note, step: &mut Step<'_>) {
        if matches!(note, Layer2Note::Heard(_) | Layer2Note::Padding | Layer2Note::HasData(_)) {
            self.heard = self.heard.max(Some(step.now()));
        }
        self.with_loop(|loopback, _| loopback.layer2(note, step));
    }

    /// Of a DRB that is followed, [`sdu`](Self::sdu) and [`layer2`](Self::layer2) have been told more.
    pub(crate) fn data_gap(&mut self, bearer: Bearer, direction: Direction, gap: DataGap, step: &mut Step<'_>) {
        self.functions.mtch = None;
        let doubt = match (gap, bearer) {
            (DataGap::UnknownSettings, _) => Doubt::UnknownSettings,
            (DataGap::Hole, Bearer::Tunnel(_)) => Doubt::Hole,
            _ => return,
        };
        if !self.is_looping() {
            self.unlooped_data[direction as usize] = Some(step.now());
        }
        self.with_loop(|loopback, _| loopback.lose(Some(bearer), direction, None, doubt, step));
    }

    pub(crate) fn mbms_packet(&mut self, lcid: u8, frame: u64) {
        self.last_mbms_frame = frame;
        if let Some((looped, packets)) = &mut self.functions.mtch {
            *packets.get_or_insert(0) += u64::from(lcid == *looped);
        }
    }

    /// It is not known whether the loop goes on.
    pub(super) fn doubt_data(&mut self, doubt: Doubt) {
        self.with_loop(|loopback, _| loopback.stop_judging(Reason::Unjudged(doubt)));
        (self.functions.counter, self.functions.mtch) = (None, None);
    }

    /// The UE is told to end the loop, or with `is_certain` has ended it.
    pub(super) fn end_loop(&mut self, is_certain: bool, step: &mut Step<'_>) {
        self.with_loop(|loopback, _| loopback.end(is_certain, step));
        (self.functions.counter, self.functions.mtch) = (None, None);
    }

    /// `reason` is for the packets that are on their way.
    pub(super) fn finish_loop(&mut self, reason: Reason, next: Option<&mut Loopback>, step: &mut Step<'_>) {
        self.settle_release(self.opened_after_release, step);
        if let Some(loopback) = self.loopback.take() {
            loopback.finish(reason, next, self.surroundings(), step);
        }
        self.routing.is_looping = false;
    }

    /// It shows whether the SS `relies` on a loop B that a release has left unspecified.
    pub(super) fn settle_release(&mut self, relies: Option<u64>, step: &mut Step<'_>) {
        self.opened_after_release = None;
        step.facts.extend(self.released_in_mode_b.take().map(|(frame, closed)| Fact::ReleasedInModeB {
            frame,
            closed,
            relies,
        }));
    }
}
