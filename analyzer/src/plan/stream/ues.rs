//! Sorts the observation stream into one stream for each UE.

use rustc_hash::FxHashMap;
use tmc_dissector::{Stamp, UeId};

use super::copies::MessageReader;
use super::message::{Input, Message};
use super::runs::{Follower, Item, Runs};
use crate::Observation;

/// How many inputs of a new UE are held back. They tell whether its RRC is visible, and they go to
/// an earlier UE if it turns out to be that one.
const HELD_BACK: usize = 32;

struct Ue<S> {
    id: UeId,
    reader: MessageReader,
    held: Vec<Item<'static>>,
    runs: Option<Runs<S>>,
}

impl<S> Ue<S> {
    fn new(id: UeId) -> Self {
        Self { id, reader: MessageReader::default(), held: Vec::new(), runs: None }
    }

    fn settle(&mut self, now: Option<Stamp>, follower: &mut impl Follower<State = S>) {
        self.reader.owed_copy(now).into_iter().for_each(|copy| self.push(Input::Message(*copy), follower));
    }

    fn push(&mut self, input: Input<'_>, follower: &mut impl Follower<State = S>) {
        self.push_item(Item::Input(input), follower);
    }

    fn push_item(&mut self, item: Item<'_>, follower: &mut impl Follower<State = S>) {
        if let Some(runs) = &mut self.runs {
            return runs.push(self.id, item, follower);
        }
        self.held.push(match item {
            Item::Input(input) => Item::Input(input.into_owned()),
            Item::RunBegan(number) => Item::RunBegan(number),
            Item::RunEnded(at, number, ending) => Item::RunEnded(at, number, ending),
        });
        if self.held.len() == HELD_BACK {
            self.runs = Some(self.take_runs(follower));
        }
    }

    fn held_inputs(&self) -> impl Iterator<Item = &Input<'static>> {
        self.held.iter().filter_map(|item| if let Item::Input(input) = item { Some(input) } else { None })
    }

    fn take_runs(&mut self, follower: &mut impl Follower<State = S>) -> Runs<S> {
        self.runs.take().unwrap_or_else(|| {
            let messages =
                || self.held_inputs().filter_map(|input| if let Input::Message(m) = input { Some(m) } else { None });
            // Where nothing at all was readable, the gaps may hide RRC too.
            let mut runs = Runs::new(follower.begin(messages().any(Message::is_rrc) || messages().next().is_none()));
            std::mem::take(&mut self.held).into_iter().for_each(|item| runs.push(self.id, item, follower));
            runs
        })
    }

    fn end(mut self, follower: &mut impl Follower<State = S>) {
        self.settle(None, follower);
        if self.runs.is_some() || self.held_inputs().next().is_some() {
            self.take_runs(follower).end(self.id, self.reader.context.is_idle(), follower);
        }
    }
}

/// The UEs that have not been let go.
pub(crate) struct Ues<S>(FxHashMap<UeId, Ue<S>>);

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
            ue.settle(Some(at), follower);
        }
        match observation {
            Observation::Tmc(_) | Observation::Nas(_) | Observation::Rrc(_) | Observation::Discarded => {
                let ue = self.ue(id);
                ue.reader
                    .read(at, observation)
                    .into_iter()
                    .for_each(|message| ue.push(Input::Message(message), follower));
            }
            Observation::Gap(direction) => self.ue(id).push(Input::Gap(at, direction), follower),
            Observation::State(state) => {
                let ue = self.ue(id);
                if ue.reader.context.connection(state.connected) {
                    ue.push(Input::Released(at), follower);
                }
            }
            Observation::RunBegan(number) => self.ue(id).push_item(Item::RunBegan(number), follower),
            Observation::RunEnded(run) => self.ue(id).push_item(Item::RunEnded(at, run.number, run.ending), follower),
            Observation::SameAs(earlier) => self.merge(id, earlier, at, follower),
            Observation::Gone => self.0.remove(&id).into_iter().for_each(|ue| ue.end(follower)),
            _ => {}
        }
    }

    fn ue(&mut self, id: UeId) -> &mut Ue<S> {
        self.0.entry(id).or_insert_with(|| Ue::new(id))
    }

    fn merge(&mut self, id: UeId, earlier: UeId, at: Stamp, follower: &mut impl Follower<State = S>) {
        let Some(mut later) = self.0.remove(&id) else { return };
        later.id = earlier;
        let Some(ue) = self.0.get_mut(&earlier) else {
            self.0.insert(earlier, later);
            return;
        };
        ue.reader = std::mem::take(&mut later.reader);
        later.reader.context = ue.reader.context;
        if later.runs.is_some() {
            ue.push(Input::Gap(at, None), follower);
            later.end(follower);
        } else {
            later.held.into_iter().for_each(|item| ue.push_item(item, follower));
        }
    }

    /// Ends every UE, in the order of their numbers.
    pub fn finish(self, follower: &mut impl Follower<State = S>) {
        let mut ues: Vec<_> = self.0.into_iter().collect();
        ues.sort_unstable_by_key(|&(id, _)| id);
        ues.into_iter().for_each(|(_, ue)| ue.end(follower));
    }
}
