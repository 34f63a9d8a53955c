//! Sorts the observation stream into one stream for each UE.

use rustc_hash::FxHashMap;
use tmc_dissector::{Carrier, Direction, Stamp, UeId};

use super::message::{Context, Message};
use crate::{Observation, TmcSeen};

/// How many inputs of a new UE are held back. They tell whether its RRC is visible, and they go to
/// an earlier UE if it turns out to be that one.
const HELD_BACK: usize = 32;

#[derive(Clone, Debug)]
pub(super) enum Input<'a> {
    Message(Message<'a>),
    Gap(Stamp, Option<Direction>),
    Released(Stamp),
}

/// Something that keeps a state for each UE.
pub(super) trait Follower {
    type State;

    fn begin(&mut self, shows_rrc: bool) -> Self::State;
    fn feed(&mut self, state: &mut Self::State, input: &Input<'_>);
    /// The UE is let go, or the capture is over. `idle` where its last connection was seen to end.
    fn end(&mut self, ue: UeId, state: Self::State, idle: bool);
}

struct Ue<S> {
    context: Context,
    /// The last NAS message that was seen ahead of its RRC message, as a modem or NGAP beside F1AP shows it.
    uncarried: Option<Message<'static>>,
    /// That message again, in the RRC message that has just come.
    copy: Option<Message<'static>>,
    held: Vec<Input<'static>>,
    state: Option<S>,
}

impl<S> Default for Ue<S> {
    fn default() -> Self {
        Self { context: Context::default(), uncarried: None, copy: None, held: Vec::new(), state: None }
    }
}

impl<S> Ue<S> {
    fn read(&mut self, at: Stamp, seen: Observation<'_>, follower: &mut impl Follower<State = S>) {
        let mut message = self.context.read(at, seen);
        match seen {
            Observation::Rrc(rrc) if rrc.carries_nas() => {
                let carried = self.uncarried.take_if(|first| first.direction == Some(rrc.direction));
                let copy = |first: Message<'static>| Message {
                    at,
                    carrier: Some(rrc.name),
                    copy_of: Some(first.at.frame),
                    ..first
                };
                self.copy = carried.map(copy);
            }
            Observation::Tmc(&TmcSeen { record, .. }) | Observation::Nas(record) => {
                let copy = self.copy.take().filter(|copy| copy.copy_of == record.copy_of);
                message = message.or(copy);
                let may_be_carried = record.carrier == Carrier::Nas || self.context.shows_rrc();
                if let Some(first) = message
                    .as_ref()
                    .filter(|first| may_be_carried && first.carrier.is_none() && first.copy_of.is_none())
                {
                    self.uncarried = Some(first.clone().into_owned());
                }
            }
            _ => {}
        }
        message.into_iter().for_each(|message| self.push(Input::Message(message), follower));
    }

    /// No record follows an RRC message whose NAS has been seen in the very same octets.
    fn settle(&mut self, follower: &mut impl Follower<State = S>) {
        self.copy.take().into_iter().for_each(|copy| self.push(Input::Message(copy), follower));
    }

    fn push(&mut self, input: Input<'_>, follower: &mut impl Follower<State = S>) {
        if let Some(state) = &mut self.state {
            return follower.feed(state, &input);
        }
        self.held.push(match input {
            Input::Message(message) => Input::Message(message.into_owned()),
            Input::Gap(at, direction) => Input::Gap(at, direction),
            Input::Released(at) => Input::Released(at),
        });
        if self.held.len() == HELD_BACK {
            self.state = Some(self.take_state(follower));
        }
    }

    fn take_state(&mut self, follower: &mut impl Follower<State = S>) -> S {
        self.state.take().unwrap_or_else(|| {
            let held = std::mem::take(&mut self.held);
            let messages =
                || held.iter().filter_map(|input| if let Input::Message(m) = input { Some(m) } else { None });
            // Where nothing at all was readable, the gaps may hide RRC too.
            let mut state = follower.begin(messages().any(Message::is_rrc) || messages().next().is_none());
            held.iter().for_each(|input| follower.feed(&mut state, input));
            state
        })
    }

    fn end(mut self, id: UeId, follower: &mut impl Follower<State = S>) {
        self.settle(follower);
        if self.state.is_some() || !self.held.is_empty() {
            let state = self.take_state(follower);
            follower.end(id, state, self.context.is_idle());
        }
    }
}

/// The UEs that have not been let go.
pub(super) struct Ues<S>(FxHashMap<UeId, Ue<S>>);

impl<S> Default for Ues<S> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<S> Ues<S> {
    pub fn observe(
        &mut self,
        id: UeId,
        at: Stamp,
        observation: Observation<'_>,
        follower: &mut impl Follower<State = S>,
    ) {
        if let Some(ue) = self.0.get_mut(&id) {
            let in_same_frame = ue.copy.as_ref().is_some_and(|copy| copy.at.frame == at.frame);
            if !in_same_frame {
                ue.settle(follower);
            }
        }
        match observation {
            Observation::Tmc(_) | Observation::Nas(_) | Observation::Rrc(_) => {
                self.0.entry(id).or_default().read(at, observation, follower);
            }
            Observation::Gap(direction) => self.0.entry(id).or_default().push(Input::Gap(at, direction), follower),
            Observation::State(state) => {
                let ue = self.0.entry(id).or_default();
                if ue.context.connection(state.connected) {
                    ue.push(Input::Released(at), follower);
                }
            }
            Observation::SameAs(earlier) => self.merge(id, earlier, at, follower),
            Observation::Gone => self.0.remove(&id).into_iter().for_each(|ue| ue.end(id, follower)),
            _ => {}
        }
    }

    fn merge(&mut self, id: UeId, earlier: UeId, at: Stamp, follower: &mut impl Follower<State = S>) {
        let Some(mut later) = self.0.remove(&id) else { return };
        let Some(ue) = self.0.get_mut(&earlier) else {
            self.0.insert(earlier, later);
            return;
        };
        (ue.context, ue.uncarried, ue.copy) = (later.context, later.uncarried.take(), later.copy.take());
        if later.state.is_some() {
            ue.push(Input::Gap(at, None), follower);
            later.end(earlier, follower);
        } else {
            later.held.into_iter().for_each(|input| ue.push(input, follower));
        }
    }

    /// Ends every UE, in the order of their numbers.
    pub fn finish(self, follower: &mut impl Follower<State = S>) {
        let mut ues: Vec<_> = self.0.into_iter().collect();
        ues.sort_unstable_by_key(|&(id, _)| id);
        ues.into_iter().for_each(|(id, ue)| ue.end(id, follower));
    }
}
