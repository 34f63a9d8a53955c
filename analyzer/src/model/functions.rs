//! The UE's test functions, which outlive a connection.

use tmc_dissector::tmc::{LoopMode, MessageType};

use super::state::{State, Truth};

#[derive(Clone, Copy, Default)]
pub(crate) struct Functions {
    pub test_mode: State,
    /// The mode that ACTIVATE TEST MODE named.
    pub announced_mode: Option<LoopMode>,
    pub loop_closed: State,
    pub loop_mode: Option<LoopMode>,
    pub beamlock: State,
    /// The frame of an attach that may follow a power cycle, until an answer shows what became of the functions.
    pub(super) reattached: Option<u64>,
    /// Edition 15.2: the UE left RRC_CONNECTED while locked, and may say so.
    pub(super) may_report_unlock: bool,
    /// The last MBMS packet counter, and its frame.
    pub(super) counter: Option<(u32, u64)>,
    /// Mode C: the logical channel, and the packets seen on it once any MTCH has been seen.
    pub(super) mtch: Option<(u8, Option<u64>)>,
}

impl Functions {
    pub(super) fn all_off(frame: u64, cause: &'static str) -> Self {
        let off = State::new(Truth::No, frame, cause);
        Self { test_mode: off, loop_closed: off, beamlock: off, ..Self::default() }
    }

    /// The UE attaches again on this frame. It may have lost its power, and no fault of the last run leaves anything open.
    pub(super) fn reattach(&mut self, frame: u64) {
        let is_off = self.test_mode.is(Truth::No);
        let afresh =
            |state: State| if state.is(Truth::No) { State { is_contested: false, ..state } } else { State::default() };
        let loop_closed = if is_off && !self.loop_closed.is(Truth::No) { self.test_mode } else { self.loop_closed };
        let (test_mode, loop_closed, beamlock) = (afresh(self.test_mode), afresh(loop_closed), afresh(self.beamlock));
        *self = Self { test_mode, loop_closed, beamlock, reattached: (!is_off).then_some(frame), ..Self::default() };
    }

    pub(super) fn has_loop(&self, mode: LoopMode) -> bool {
        self.loop_mode == Some(mode) && !self.loop_closed.is(Truth::No)
    }

    /// The states that a request settles, each with its new truth and the cause to give for that.
    pub(super) fn touched(&mut self, request: MessageType) -> impl Iterator<Item = (&mut State, Truth, &'static str)> {
        let Self { test_mode, loop_closed, beamlock, .. } = self;
        const DEACTIVATED: &str = "DEACTIVATE TEST MODE was sent";
        let (first, second) = match request {
            MessageType::ACTIVATE_TEST_MODE => (Some((test_mode, Truth::Yes, "")), None),
            MessageType::DEACTIVATE_TEST_MODE => {
                (Some((test_mode, Truth::No, DEACTIVATED)), Some((loop_closed, Truth::No, DEACTIVATED)))
            }
            MessageType::CLOSE_LOOP => (Some((loop_closed, Truth::Yes, "")), None),
            MessageType::OPEN_LOOP => (Some((loop_closed, Truth::No, "OPEN UE TEST LOOP was sent")), None),
            MessageType::ACTIVATE_BEAMLOCK => (Some((beamlock, Truth::Yes, "")), None),
            MessageType::DEACTIVATE_BEAMLOCK => (Some((beamlock, Truth::No, "the lock was deactivated")), None),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// An answer settles what its request, on frame `asked`, left open.
    pub(super) fn confirm(&mut self, request: MessageType, asked: Option<u64>, unsolicited: bool, frame: u64) {
        for (state, truth, cause) in self.touched(request) {
            match asked {
                Some(asked) if state.since == asked || (state.is_contested && state.since < asked) => {
                    *state = State::new(truth, asked, cause);
                }
                Some(_) => {}
                None if state.is(truth) => {}
                None => *state = State::new(if unsolicited { Truth::Unspecified } else { truth }, frame, cause),
            }
        }
        if asked.is_none() && request == MessageType::CLOSE_LOOP && self.loop_closed.since == frame {
            (self.loop_mode, self.counter) = (None, None);
        }
        let is_activation = request == MessageType::ACTIVATE_TEST_MODE;
        if let Some(attach) = self.reattached.take_if(|_| is_activation || request == MessageType::CLOSE_LOOP)
            && is_activation
            && self.loop_closed.since < attach
        {
            self.loop_closed.end(attach, "the UE started afresh");
        }
    }

    /// The request on frame `asked` got no answer, so it may not have taken effect.
    pub(super) fn unsettle(&mut self, request: MessageType, asked: u64) {
        let its_own = self.touched(request).filter(|(state, ..)| state.since == asked);
        its_own.for_each(|(state, ..)| state.truth = Truth::Unspecified);
    }
}
