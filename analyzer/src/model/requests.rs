//! Pairs requests with answers.

use std::time::Duration;

use tmc_dissector::tmc::MessageType;
use tmc_dissector::{Direction, Stamp};

use super::functions::Functions;
use super::{Fact, Silence, Step, Unanswered};
use crate::clock::Moment;

/// An answer can cross the release on its way to the point of capture.
const CROSSING: Duration = Duration::from_secs(1);
/// No RRC procedure is due sooner than this (TS 36.331 11.2, TS 38.331 12).
const LEAST_TIME: Duration = Duration::from_millis(10);
/// The same request is sent again, and not queued, once the first has waited this long.
const RETRY: Duration = Duration::from_secs(1);
/// The oldest request or unasked answer is settled without waiting once there are this many.
const MAX_OPEN: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Debt {
    Owed,
    /// The answer may come, and need not.
    Optional,
    /// It was owed, and may lie in what is missing before this frame.
    Lost(u64),
    /// It would be owed, but for what this frame shows.
    Excused(Silence, u64),
    /// It is owed, and the connection was released on this frame at this moment.
    Released(u64, Moment),
    /// The timeout has passed. The next uplink sequence number may yet show that the answer was lost.
    Overdue,
    /// It was owed when the same request came again on this frame.
    Repeated(u64),
    /// It came on this frame after the timeout, unless the next frame shows that the clock jumped.
    Late(u64, Duration),
}

#[derive(Clone, Copy)]
struct Pending {
    request: MessageType,
    at: Stamp,
    sent: Moment,
    /// How long the answer may take beyond the timeout.
    allowance: Duration,
    debt: Debt,
}

/// An unasked answer. The next downlink sequence number may yet show that its request was lost.
struct Suspect {
    answer: MessageType,
    frame: u64,
    seen: Moment,
}

#[derive(Default)]
pub(super) struct Requests {
    pending: Vec<Pending>,
    suspects: Vec<Suspect>,
    /// Whether every downlink message of this connection has been read.
    pub seen_from_start: bool,
    /// Whether the capture has any message of the UE, by [`Direction`].
    pub has_messages: [bool; 2],
    /// The frame of the first answer.
    first_answer: Option<u64>,
}

impl Pending {
    fn timeout(&self, step: &Step<'_>) -> Duration {
        step.timeout.saturating_add(self.allowance)
    }

    fn deadline(&self, step: &Step<'_>) -> Option<Moment> {
        let timeout = step.clock.deadline(self.sent, self.timeout(step));
        match self.debt {
            Debt::Owed | Debt::Late(..) => Some(timeout),
            Debt::Released(_, released) => Some(step.clock.deadline(released, CROSSING).min(timeout)),
            _ => None,
        }
    }

    /// No answer was due yet where the wait ends within its allowance.
    fn cut_short(&mut self, step: &Step<'_>) {
        let is_early = step.elapsed(self.sent).is_some_and(|waited| waited < self.allowance);
        if is_early && matches!(self.debt, Debt::Owed | Debt::Repeated(_)) {
            self.debt = Debt::Excused(Silence::NoTime, step.at.frame);
        }
    }

    fn is_owed(&self) -> bool {
        matches!(self.debt, Debt::Owed | Debt::Released(..) | Debt::Overdue | Debt::Repeated(_))
    }

    /// Tells of the answer as missing where it is owed. `before` ends the wait, unless something else has.
    fn call_in(&mut self, before: &'static str, has_uplink: bool, functions: &mut Functions, step: &mut Step<'_>) {
        let timeout = self.timeout(step);
        self.cut_short(step);
        let how = match self.debt {
            Debt::Optional => return,
            Debt::Lost(frame) => Unanswered::Lost(frame),
            Debt::Excused(silence, frame) => Unanswered::Excused(silence, frame),
            Debt::Late(frame, after) => Unanswered::Late { frame, after, timeout },
            _ if !has_uplink => Unanswered::Excused(Silence::NoUplink, 0),
            Debt::Released(frame, _) => Unanswered::Before("the connection ends", frame),
            Debt::Repeated(frame) => Unanswered::Before("the same request comes again", frame),
            Debt::Overdue => Unanswered::Within(timeout),
            Debt::Owed => Unanswered::Before(before, step.at.frame),
        };
        match how {
            Unanswered::Late { .. } if step.elapsed(self.sent).is_none() => {}
            _ => step.facts.push(Fact::Unanswered(self.request, self.at.frame, how)),
        }
        if !matches!(how, Unanswered::Late { .. } | Unanswered::Lost(_)) {
            functions.unsettle(self.request, self.at.frame);
        }
        self.debt = Debt::Optional;
    }
}

impl Requests {
    fn has_uplink(&self) -> bool {
        self.has_messages[Direction::Uplink as usize]
    }

    /// A request comes. One of its type that is still unanswered may not have taken effect.
    pub(super) fn repeat(&mut self, request: MessageType, functions: &mut Functions, step: &mut Step<'_>) {
        if self.pending.len() >= MAX_OPEN {
            self.pending.remove(0).call_in("64 more requests come", self.has_uplink(), functions, step);
        }
        let changes_state = functions.touched(request).next().is_some();
        for pending in self.pending.iter_mut().filter(|pending| pending.request == request) {
            let is_retry = changes_state || step.elapsed(pending.sent).is_some_and(|waited| waited >= RETRY);
            if pending.debt == Debt::Overdue || (pending.debt == Debt::Owed && is_retry) {
                pending.debt = Debt::Repeated(step.at.frame);
            }
            if matches!(pending.debt, Debt::Repeated(_) | Debt::Excused(..)) {
                functions.unsettle(request, pending.at.frame);
            }
        }
    }

    pub(super) fn expect(&mut self, request: MessageType, debt: Debt, allowance: Duration, step: &Step<'_>) {
        self.pending.push(Pending { request, at: step.at, sent: step.now(), allowance, debt });
    }

    /// An answer comes. Returns the request that it pairs with: the oldest that waits, else the newest.
    pub(super) fn take(&mut self, request: MessageType, step: &mut Step<'_>) -> Option<Stamp> {
        self.first_answer.get_or_insert(step.at.frame);
        let is_candidate = |pending: &Pending| pending.request == request && !matches!(pending.debt, Debt::Late(..));
        let waits = |pending: &Pending| {
            is_candidate(pending) && pending.is_owed() && !matches!(pending.debt, Debt::Repeated(_))
        };
        let index = self.pending.iter().position(waits).or_else(|| self.pending.iter().rposition(is_candidate))?;
        let pending = &mut self.pending[index];
        let (at, timeout) = (pending.at, pending.timeout(step));
        let waited = step.elapsed(pending.sent).and(step.at.since(at));
        match (pending.debt, waited.filter(|&waited| waited > timeout)) {
            (_, Some(waited)) if pending.is_owed() => pending.debt = Debt::Late(step.at.frame, waited),
            (debt, _) => {
                if let Debt::Repeated(frame) = debt {
                    step.facts.push(Fact::Repeated { request, first: at.frame, frame });
                }
                self.pending.remove(index);
            }
        }
        Some(at)
    }

    /// An answer comes with no request. Returns whether the capture would have shown one.
    pub(super) fn unasked(&mut self, request: MessageType, step: &mut Step<'_>) -> bool {
        // Unasked SS-RSRPB reports come in a series, which is one fault.
        let answer = request.response().unwrap_or(request);
        let is_known = request == MessageType::RSRPB_REQUEST && self.suspects.iter().any(|old| old.answer == answer);
        let is_seen = self.seen_from_start && self.has_messages[Direction::Downlink as usize];
        if is_seen && !is_known {
            if self.suspects.len() == MAX_OPEN {
                self.downlink_is_whole(step);
            }
            self.suspects.push(Suspect { answer, frame: step.at.frame, seen: step.now() });
        }
        is_seen
    }

    /// Nothing has shown a downlink message to be missing, so the unasked answers are faults.
    #[inline]
    pub(super) fn downlink_is_whole(&mut self, step: &mut Step<'_>) {
        if !self.suspects.is_empty() {
            step.facts
                .extend(self.suspects.drain(..).map(|Suspect { answer, frame, .. }| Fact::Unasked(answer, frame)));
        }
    }

    /// Nothing has shown an uplink message to be missing, so the answers that are overdue were not sent.
    #[inline]
    pub(super) fn uplink_is_whole(&mut self, functions: &mut Functions, step: &mut Step<'_>) {
        for pending in &mut self.pending {
            let is_past = || step.elapsed(pending.sent).is_some_and(|waited| waited > pending.timeout(step));
            if pending.debt == Debt::Overdue || (matches!(pending.debt, Debt::Repeated(_)) && is_past()) {
                pending.call_in("", true, functions, step);
            }
        }
    }

    pub(super) fn gap(&mut self, direction: Option<Direction>, frame: u64) {
        if direction != Some(Direction::Uplink) {
            self.suspects.clear();
            self.seen_from_start = false;
        }
        if direction != Some(Direction::Downlink) {
            self.pending
                .iter_mut()
                .filter(|pending| pending.is_owed())
                .for_each(|pending| pending.debt = Debt::Lost(frame));
        }
    }

    /// The radio link has failed. One whose failure only a new connection shows excuses nothing that was overdue.
    pub(super) fn lose_link(&mut self, is_shown: bool, frame: u64) {
        let affected =
            self.pending.iter_mut().filter(|pending| pending.debt == Debt::Owed || (is_shown && pending.is_owed()));
        affected.for_each(|pending| pending.debt = Debt::Excused(Silence::LinkLost, frame));
    }

    /// No answer is owed any more to the last request of this type, or with `None` to any.
    pub(super) fn waive(&mut self, request: Option<MessageType>) {
        let open = self.pending.iter_mut().rev().filter(|pending| !matches!(pending.debt, Debt::Late(..)));
        let named = open.filter(|pending| request.is_none_or(|request| pending.request == request));
        named.take(if request.is_some() { 1 } else { usize::MAX }).for_each(|pending| pending.debt = Debt::Optional);
    }

    /// What a request with an allowance waits for may have been called off.
    pub(super) fn cut_short(&mut self, step: &Step<'_>) {
        self.pending.iter_mut().for_each(|pending| pending.cut_short(step));
    }

    /// The SS ends the connection, or has the UE switched off.
    pub(super) fn release(&mut self, step: &mut Step<'_>) {
        self.downlink_is_whole(step);
        for pending in self.pending.iter_mut().filter(|pending| pending.debt == Debt::Owed) {
            let had_no_time = step.elapsed(pending.sent).is_some_and(|waited| waited < LEAST_TIME + pending.allowance);
            let frame = step.at.frame;
            pending.debt =
                if had_no_time { Debt::Excused(Silence::NoTime, frame) } else { Debt::Released(frame, step.now()) };
        }
    }

    /// No answer can come after this event.
    pub(super) fn settle(&mut self, event: &'static str, functions: &mut Functions, step: &mut Step<'_>) {
        let has_uplink = self.has_uplink();
        self.pending.iter_mut().for_each(|pending| pending.call_in(event, has_uplink, functions, step));
    }

    /// A new connection or run begins, in which no old request is answered.
    pub(super) fn restart(&mut self, event: &'static str, functions: &mut Functions, step: &mut Step<'_>) {
        self.settle(event, functions, step);
        self.pending.clear();
    }

    /// An answer could still come in time, where the capture cannot show it.
    pub(super) fn abandon(&mut self, event: &'static str, step: &mut Step<'_>) {
        for pending in self.pending.iter_mut().filter(|pending| pending.debt == Debt::Owed) {
            pending.debt = Debt::Optional;
            step.facts.push(Fact::Unanswered(pending.request, pending.at.frame, Unanswered::Unseen(event)));
        }
    }

    #[inline]
    pub(super) fn deadline(&self, step: &Step<'_>) -> Option<Moment> {
        let suspects = self.suspects.first().map(|first| step.clock.deadline(first.seen, step.timeout));
        self.pending.iter().filter_map(|pending| pending.deadline(step)).chain(suspects).min()
    }

    pub(super) fn expire(&mut self, functions: &mut Functions, step: &mut Step<'_>) {
        let (clock, has_uplink) = (step.clock, self.has_uplink());
        if self.suspects.first().is_some_and(|first| clock.has_passed(clock.deadline(first.seen, step.timeout))) {
            self.downlink_is_whole(step);
        }
        self.pending.retain_mut(|pending| {
            let debt = pending.debt;
            if !pending.deadline(step).is_some_and(|due| clock.has_passed(due)) {
                return true;
            }
            if debt == Debt::Owed {
                pending.debt = Debt::Overdue;
                functions.unsettle(pending.request, pending.at.frame);
            } else {
                pending.call_in("", has_uplink, functions, step);
            }
            !matches!(debt, Debt::Late(..))
        });
    }

    /// Nothing more will be seen of the UE.
    pub(super) fn finish(&mut self, functions: &mut Functions, step: &mut Step<'_>) {
        self.expire(functions, step);
        self.downlink_is_whole(step);
        self.abandon("the capture ends", step);
        self.restart("the capture ends", functions, step);
        let first_answer = self.first_answer.take().filter(|_| !self.has_messages[Direction::Downlink as usize]);
        step.facts.extend(first_answer.map(Fact::NoDownlink));
    }
}
