//! The model of one UE, and the rules that need it.

mod answers;
mod connection;
mod fact;
mod messages;
mod radio;
mod requests;
mod rsrpb;

use tmc_dissector::tmc::LoopMode;
use tmc_dissector::{Direction, Event, System, Unreadable, UserData};

use self::answers::Answers;
pub(crate) use self::fact::IdSet;
use self::fact::{Fact, Truth};
use self::radio::Radio;
use self::rsrpb::Reporting;
use crate::clock::Moment;
use crate::loopback::{Ending, Loopback};
use crate::scene::Scene;
use crate::{Finding, Known, Observation, Rule, UeState};

/// The test functions, which outlive a connection.
#[derive(Default)]
struct Functions {
    test_mode: Fact,
    /// The mode that ACTIVATE TEST MODE named.
    announced_mode: Option<LoopMode>,
    loop_closed: Fact,
    loop_mode: Option<LoopMode>,
    beamlock: Fact,
    /// Edition 15.2: the UE left RRC_CONNECTED while locked, and may say so.
    may_report_unlock: bool,
    /// The last MBMS packet counter, and its frame.
    counter: Option<(u32, u64)>,
    /// Mode C: the logical channel, and the packets seen on it once any MTCH has been seen.
    mtch: Option<(u8, Option<u64>)>,
}

#[derive(Default)]
pub(crate) struct Ue {
    functions: Functions,
    answers: Answers,
    reporting: Option<Reporting>,
    /// The data of the last mode A or B loop.
    loopback: Option<Box<Loopback>>,
    /// The last downlink packet outside a loop.
    unlooped_data: Option<Moment>,

    connected: Known,
    /// Default EPS bearers or PDU sessions.
    sessions: IdSet,
    /// E-RABs, or PDU sessions with resources, as S1AP or NGAP shows them.
    resources: IdSet,
    radio: Option<Box<Radio>>,
    system: Option<System>,

    seen: Seen,
    /// The causes that `unreadable-nas` has been raised for.
    unreadable: Vec<Unreadable>,
    shown: UeState,
}

/// What the capture has shown of the UE at some time.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// Anything from before a registration, so that the registration is no proof of a switch-on.
    history: bool,
    registration: bool,
    tmc: bool,
    connections: bool,
    resources: bool,
    non_3gpp: bool,
    null_ciphering: bool,
}

impl Ue {
    pub(crate) fn event(&mut self, event: Event<'_>, scene: &mut Scene<'_>) {
        match event {
            Event::Nas(record) => self.nas(record, scene),
            Event::Rrc(message) => self.rrc(message, scene),
            Event::Connected(carrier) => self.connect(carrier, scene),
            Event::Released(release) => self.release(release, scene),
            Event::Resumed => self.resume(scene),
            Event::ResourceUp(id) => self.resource(id, true, scene),
            Event::ResourceDown(id) => self.resource(id, false, scene),
            Event::ResourcesUnknown => self.lose_bearers(scene),
            Event::Data(data) => self.data(data, scene),
            Event::DataGap(bearer, direction, gap) => {
                self.functions.mtch = None;
                self.loopback.iter_mut().for_each(|loopback| loopback.gap(bearer, direction, gap, scene));
            }
            Event::MbmsPacket(lcid) => {
                if let Some((looped, packets)) = &mut self.functions.mtch {
                    *packets.get_or_insert(0) += u64::from(lcid == *looped);
                }
            }
            Event::Gap(direction) => self.gap(direction, scene),
            Event::NasMissing(direction) => {
                let way = if direction == Direction::Uplink { "an uplink" } else { "a downlink" };
                let text = format!("the sequence numbers show that {way} NAS message is missing");
                scene.note_loss(Finding::new(Rule::CaptureDamaged, text).on(scene.at.frame));
            }
            Event::Undelivered => self.undelivered(scene),
            Event::Unreadable(cause) => self.unreadable(cause, scene),
            Event::Command(line) => scene.show(Observation::Command(line)),
            Event::Identified(imsi) => scene.show(Observation::Identified(imsi)),
            Event::Gone => {
                self.finish(scene);
                return scene.show(Observation::Gone);
            }
            _ => {}
        }
        self.show_state(scene);
    }

    #[inline]
    fn data(&mut self, data: &UserData<'_>, scene: &mut Scene<'_>) {
        scene.show(Observation::Data(data));
        if data.direction == Direction::Downlink && !self.loopback.as_ref().is_some_and(|loopback| loopback.is_closed())
        {
            self.unlooped_data = Some(scene.now());
        }
        self.loopback.iter_mut().for_each(|loopback| loopback.packet(data, scene));
    }

    fn state(&self) -> UeState {
        let Functions { test_mode, loop_closed, loop_mode, beamlock, .. } = self.functions;
        UeState {
            connected: self.connected,
            test_mode: test_mode.into(),
            loop_closed: loop_closed.into(),
            loop_mode: loop_mode.filter(|_| loop_closed.is(Truth::Yes)),
            beamlock: beamlock.into(),
        }
    }

    fn show_state(&mut self, scene: &mut Scene<'_>) {
        let state = self.state();
        if std::mem::replace(&mut self.shown, state) != state {
            scene.show(Observation::State(state));
        }
    }

    /// When [`wake`](Self::wake) next has something to judge.
    pub(crate) fn deadline(&self, scene: &Scene<'_>) -> Option<Moment> {
        let data = self.loopback.as_ref().and_then(|loopback| loopback.deadline(scene));
        self.answers.deadline(scene).into_iter().chain(data).min()
    }

    pub(crate) fn wake(&mut self, scene: &mut Scene<'_>) {
        self.answers.expire(&mut self.functions, scene);
        self.loopback.iter_mut().for_each(|loopback| loopback.expire(scene));
        self.show_state(scene);
    }

    /// Nothing more will be seen of the UE.
    pub(crate) fn finish(&mut self, scene: &mut Scene<'_>) {
        self.answers.finish(&mut self.functions, scene);
        self.finish_loop(scene);
        let Functions { test_mode, loop_closed, beamlock, .. } = self.functions;
        let functions = [(test_mode, "test mode active"), (loop_closed, "a loop closed"), (beamlock, "beamlock on")];
        let on = || functions.iter().filter(|(fact, _)| fact.is(Truth::Yes));
        if let Some((first, _)) = on().next() {
            let names: Vec<_> = on().map(|&(_, name)| name).collect();
            let finding = Finding::new(Rule::LeftInTestMode, format!("the capture ends with {}", names.join(" and ")));
            scene.raise(finding.on(first.since).related(on().map(|(fact, _)| fact.since)));
        }
        scene.end_run(crate::RunEnding::CaptureEnd);
    }

    fn finish_loop(&mut self, scene: &mut Scene<'_>) {
        if let Some(loopback) = self.loopback.take() {
            loopback.finish(scene);
        }
    }

    fn end_loop(&mut self, ending: Ending, scene: &mut Scene<'_>) {
        self.loopback.iter_mut().for_each(|loopback| loopback.end(ending, scene));
        (self.functions.counter, self.functions.mtch) = (None, None);
    }

    /// A message may have gone unseen. One from the SS could have changed anything.
    fn gap(&mut self, direction: Option<Direction>, scene: &mut Scene<'_>) {
        scene.show(Observation::Gap(direction));
        self.reporting.iter_mut().for_each(Reporting::miss_report);
        self.answers.gap(direction, scene);
        if direction != Some(Direction::Uplink) {
            self.lose_sight(scene);
        }
    }

    /// A message is missing that may be this UE's. If it is, a later one's sequence number gives a gap.
    pub(crate) fn hole(&mut self, scene: &mut Scene<'_>) {
        scene.show(Observation::Gap(None));
        self.reporting.iter_mut().for_each(Reporting::miss_report);
        self.answers.gap(None, scene);
        self.end_loop(Ending::Unclear("signalling is missing or unreadable"), scene);
    }

    fn lose_sight(&mut self, scene: &mut Scene<'_>) {
        let Functions { test_mode, loop_closed, beamlock, .. } = &mut self.functions;
        [test_mode, loop_closed, beamlock].into_iter().for_each(Fact::blur);
        (self.functions.announced_mode, self.functions.loop_mode) = (None, None);
        self.end_loop(Ending::Unclear("signalling is missing or unreadable"), scene);
        (self.sessions, self.resources, self.radio, self.reporting) = Default::default();
        self.seen.history = true;
    }

    fn undelivered(&mut self, scene: &mut Scene<'_>) {
        self.answers.waive();
        self.lose_sight(scene);
    }

    fn unreadable(&mut self, cause: Unreadable, scene: &mut Scene<'_>) {
        scene.show(Observation::Unreadable(cause));
        if scene.chosen {
            scene.ledger.counts.unreadable += 1;
            scene.ledger.counts.nas += u64::from(matches!(cause, Unreadable::Nas(_) | Unreadable::MalformedNas));
        }
        // A snapped frame leaves a hole, which is no second fault.
        if self.unreadable.contains(&cause) || (cause == Unreadable::MissingRrc && scene.ledger.has_snapped()) {
            return;
        }
        self.unreadable.push(cause);
        const LOOK: &str = "Look at the frame in Wireshark, and check the tool that wrote it.";
        let (message, fix) = match cause {
            Unreadable::Nas(locked) => (format!("NAS stays ciphered: {locked}"), locked.remedy()),
            Unreadable::MalformedNas => ("a NAS PDU is neither EPS nor 5GS NAS".into(), LOOK),
            Unreadable::CipheredRrc => (
                "RRC stays ciphered by PDCP, and the NAS in it with it".into(),
                "Give the UE's keys with --keys and capture from its authentication on, or give k_rrc_enc.",
            ),
            Unreadable::MissingRrc => (
                "the sequence numbers show that an RRC message is missing".into(),
                "Capture again where no frame is dropped.",
            ),
            _ => ("an RRC message does not decode".into(), LOOK),
        };
        scene.raise(Finding { fix, ..Finding::new(Rule::UnreadableNas, message) });
    }

    /// Takes in what was seen while this UE went under another number.
    pub(crate) fn absorb(&mut self, mut newer: Ue, scene: &mut Scene<'_>) {
        if newer.connected == Known::Yes {
            self.begin_connection(scene);
            self.answers.seen_from_start = newer.answers.seen_from_start;
        }
        if newer.seen.tmc {
            self.answers.finish(&mut self.functions, scene);
            self.finish_loop(scene);
            (self.functions, self.answers) = (newer.functions, newer.answers);
            (self.reporting, self.loopback) = (newer.reporting, newer.loopback.take());
        } else if newer.seen.history {
            self.lose_sight(scene);
        } else if newer.seen.registration {
            self.register(newer.seen.non_3gpp, scene);
        }
        if newer.seen.tmc || newer.sessions != IdSet::default() && !self.seen.non_3gpp && !newer.seen.non_3gpp {
            self.sessions = newer.sessions;
        }
        if newer.resources != IdSet::default() {
            self.resources = newer.resources;
        }
        self.radio = newer.radio.or(self.radio.take());
        self.seen.tmc |= newer.seen.tmc;
        self.seen.non_3gpp |= newer.seen.non_3gpp;
        self.unreadable.append(&mut newer.unreadable);
        self.show_state(scene);
    }
}
