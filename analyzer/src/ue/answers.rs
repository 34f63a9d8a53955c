//! Pairs requests with answers: `missing-response`, `unsolicited-response` and `capture-ends-early`.

use std::time::Duration;

use tmc_dissector::tmc::MessageType;
use tmc_dissector::{Direction, Stamp};

use super::Functions;
use crate::clock::Moment;
use crate::scene::Scene;
use crate::{Finding, Rule};

/// An answer can cross the release on its way to the point of capture.
const CROSSING: Duration = Duration::from_secs(1);
/// An unasked answer or a repeated request is judged without waiting once this many are in doubt.
const MAX_SUSPECTS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Debt {
    Owed,
    /// The answer may come, and need not.
    Optional,
    /// It was owed, and may lie in what is missing before this frame.
    Excused(u64),
    /// It is owed, and the connection was released on this frame at this moment.
    Released(u64, Moment),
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
    debt: Debt,
    /// Earlier requests of this type whose answers may still come.
    earlier: u8,
}

/// An unasked answer. The next downlink sequence number may yet show that its request was lost.
struct Suspect {
    answer: MessageType,
    frame: u64,
    seen: Moment,
}

#[derive(Default)]
pub(super) struct Answers {
    /// At most one for each type of request.
    pending: Vec<Pending>,
    suspects: Vec<Suspect>,
    /// Requests that came again unanswered. The next uplink sequence number may yet show that the answer was lost.
    repeated: Vec<Pending>,
    /// Whether every downlink message of this connection has been read.
    pub seen_from_start: bool,
}

impl Pending {
    fn answer(&self) -> MessageType {
        self.request.response().unwrap_or(self.request)
    }

    fn deadline(&self, scene: &Scene<'_>) -> Option<Moment> {
        let timeout = scene.clock.deadline(self.sent, scene.settings.timeout);
        match self.debt {
            Debt::Owed | Debt::Repeated(_) | Debt::Late(..) => Some(timeout),
            Debt::Released(_, released) => Some(scene.clock.deadline(released, CROSSING).min(timeout)),
            Debt::Optional | Debt::Excused(_) => None,
        }
    }

    /// Reports the answer as missing where it is owed. `before` ends the wait, unless something else has.
    fn call_in(&mut self, before: Option<&str>, functions: &mut Functions, scene: &mut Scene<'_>) {
        let (request, answer, timeout) = (self.request, self.answer(), scene.settings.timeout);
        let debt = std::mem::replace(&mut self.debt, Debt::Optional);
        let (text, related) = match (debt, before) {
            (Debt::Optional, _) => return,
            (Debt::Excused(frame), _) => return self.excuse(frame, scene),
            (Debt::Late(..), _) if scene.elapsed(self.sent).is_none() => return,
            (Debt::Late(frame, after), _) => {
                (format!("is answered after {after:.3?}; expected within {timeout:?}"), frame)
            }
            (Debt::Released(frame, _), _) => (format!("gets no {answer} before the connection ends"), frame),
            (Debt::Repeated(frame), _) => (format!("gets no {answer} before the same request comes again"), frame),
            (Debt::Owed, Some(before)) => (format!("gets no {answer} before {before}"), scene.at.frame),
            (Debt::Owed, None) => (format!("gets no {answer} within {timeout:?}"), 0),
        };
        let finding = Finding::new(Rule::MissingResponse, format!("{request} {text}")).clause(clause(request));
        scene.raise(finding.on(self.at.frame).related([related]));
        if !matches!(debt, Debt::Late(..)) {
            functions.unsettle(request, self.at.frame);
        }
    }

    fn excuse(&self, frame: u64, scene: &mut Scene<'_>) {
        let text = format!("{} has no {} in the capture, which lacks a message", self.request, self.answer());
        scene.note_loss(Finding::new(Rule::CaptureDamaged, text).on(self.at.frame).related([frame]));
    }
}

/// The clause that has the UE answer a request.
fn clause(request: MessageType) -> &'static str {
    match request {
        MessageType::ACTIVATE_TEST_MODE => "TS 36.509 5.3.2.3",
        MessageType::DEACTIVATE_TEST_MODE => "TS 36.509 5.3.3.3",
        MessageType::CLOSE_LOOP => "TS 36.509 5.4.2.3",
        MessageType::OPEN_LOOP => "TS 36.509 5.4.5.3",
        MessageType::MBMS_COUNTER_REQUEST => "TS 36.509 5.6.1.3",
        MessageType::ACTIVATE_BEAMLOCK => "TS 38.509 5.4.2.2",
        MessageType::DEACTIVATE_BEAMLOCK => "TS 38.509 5.4.3.2",
        MessageType::RSRPB_REQUEST => "TS 38.509 5.5.3",
        MessageType::NSSAI_DELETE_REQUEST => "TS 38.509 5.7",
        other => other.clause(),
    }
}

impl Answers {
    fn find(&mut self, request: MessageType) -> Option<&mut Pending> {
        self.pending.iter_mut().find(|pending| pending.request == request)
    }

    /// A request comes, which ends the wait for the same one before it.
    pub(super) fn repeat(&mut self, request: MessageType, functions: &mut Functions, scene: &mut Scene<'_>) {
        if self.repeated.len() == MAX_SUSPECTS {
            self.uplink_is_whole(functions, scene);
        }
        let Some(pending) = self.pending.iter_mut().find(|pending| pending.request == request) else { return };
        let answered = matches!(pending.debt, Debt::Late(..));
        if pending.debt == Debt::Owed {
            self.repeated.push(Pending { debt: Debt::Repeated(scene.at.frame), ..*pending });
            pending.debt = Debt::Optional;
            functions.unsettle(request, pending.at.frame);
        }
        pending.call_in(None, functions, scene);
        self.pending.retain(|pending| pending.request != request || !answered);
    }

    /// Nothing has shown an uplink message to be missing, so the repeated requests went unanswered.
    #[inline]
    pub(super) fn uplink_is_whole(&mut self, functions: &mut Functions, scene: &mut Scene<'_>) {
        if !self.repeated.is_empty() {
            self.repeated.drain(..).for_each(|mut pending| pending.call_in(None, functions, scene));
        }
    }

    pub(super) fn expect(&mut self, request: MessageType, owed: bool, scene: &Scene<'_>) {
        let debt = if owed { Debt::Owed } else { Debt::Optional };
        let new = Pending { request, at: scene.at, sent: scene.now(), debt, earlier: 0 };
        match self.find(request) {
            Some(old) => *old = Pending { earlier: old.earlier.saturating_add(1), ..new },
            None => self.pending.push(new),
        }
    }

    /// An answer comes. Returns the request that it pairs with.
    pub(super) fn take(&mut self, request: MessageType, scene: &Scene<'_>) -> Option<Stamp> {
        let index = self.pending.iter().position(|pending| pending.request == request)?;
        let pending = &mut self.pending[index];
        let at = pending.at;
        let waited = scene.elapsed(pending.sent).and(scene.at.since(at));
        match (pending.debt, waited.filter(|&waited| waited > scene.settings.timeout)) {
            (Debt::Late(..), _) => return None,
            (Debt::Owed | Debt::Released(..), Some(waited)) => pending.debt = Debt::Late(scene.at.frame, waited),
            _ if pending.earlier > 0 => (pending.earlier, pending.debt) = (pending.earlier - 1, Debt::Optional),
            _ => drop(self.pending.swap_remove(index)),
        }
        Some(at)
    }

    /// An answer comes with no request. Returns whether the capture would have shown one.
    pub(super) fn unasked(&mut self, request: MessageType, scene: &mut Scene<'_>) -> bool {
        // Unasked SS-RSRPB reports come in a series, which is one fault.
        let answer = request.response().unwrap_or(request);
        let is_known = request == MessageType::RSRPB_REQUEST && self.suspects.iter().any(|old| old.answer == answer);
        if self.seen_from_start && !is_known {
            if self.suspects.len() == MAX_SUSPECTS {
                self.downlink_is_whole(scene);
            }
            self.suspects.push(Suspect { answer, frame: scene.at.frame, seen: scene.now() });
        }
        self.seen_from_start
    }

    /// Nothing has shown a downlink message to be missing, so the unasked answers are faults.
    pub(super) fn downlink_is_whole(&mut self, scene: &mut Scene<'_>) {
        for Suspect { answer, frame, .. } in self.suspects.drain(..) {
            let request = answer.request().unwrap_or(answer);
            let text = format!("{answer} comes with no request open; expected {request} before it");
            scene.raise(Finding::new(Rule::UnsolicitedResponse, text).clause(clause(request)).on(frame));
        }
    }

    pub(super) fn gap(&mut self, direction: Option<Direction>, scene: &mut Scene<'_>) {
        if direction != Some(Direction::Uplink) {
            self.suspects.clear();
            self.seen_from_start = false;
        }
        if direction != Some(Direction::Downlink) {
            let owed =
                self.pending.iter_mut().filter(|pending| matches!(pending.debt, Debt::Owed | Debt::Released(..)));
            owed.for_each(|pending| pending.debt = Debt::Excused(scene.at.frame));
            self.repeated.drain(..).for_each(|pending| pending.excuse(scene.at.frame, scene));
        }
    }

    /// No answer is owed any more to this request.
    pub(super) fn waive_request(&mut self, request: MessageType) {
        if let Some(pending) = self.find(request).filter(|pending| !matches!(pending.debt, Debt::Late(..))) {
            pending.debt = Debt::Optional;
        }
    }

    /// No answer is owed any more to any request.
    pub(super) fn waive(&mut self) {
        let unanswered = self.pending.iter_mut().filter(|pending| !matches!(pending.debt, Debt::Late(..)));
        unanswered.for_each(|pending| pending.debt = Debt::Optional);
        self.repeated.clear();
    }

    pub(super) fn release(&mut self, scene: &mut Scene<'_>) {
        self.downlink_is_whole(scene);
        let owed = self.pending.iter_mut().filter(|pending| pending.debt == Debt::Owed);
        owed.for_each(|pending| pending.debt = Debt::Released(scene.at.frame, scene.now()));
    }

    /// A new connection begins, on which no old request is answered.
    pub(super) fn reconnect(&mut self, functions: &mut Functions, scene: &mut Scene<'_>) {
        self.settle("a new connection begins", functions, scene);
        self.pending.clear();
    }

    /// No answer can come after this event.
    pub(super) fn settle(&mut self, event: &str, functions: &mut Functions, scene: &mut Scene<'_>) {
        self.uplink_is_whole(functions, scene);
        self.pending.iter_mut().for_each(|pending| pending.call_in(Some(event), functions, scene));
    }

    /// An answer could still come in time, where the capture cannot show it.
    pub(super) fn abandon(&mut self, event: &str, scene: &mut Scene<'_>) {
        for pending in self.pending.iter_mut().filter(|pending| pending.debt == Debt::Owed) {
            pending.debt = Debt::Optional;
            let text = format!("{event} while {} waits for {}", pending.request, pending.answer());
            scene
                .raise(Finding::new(Rule::CaptureEndsEarly, text).clause(clause(pending.request)).on(pending.at.frame));
        }
    }

    pub(super) fn deadline(&self, scene: &Scene<'_>) -> Option<Moment> {
        let suspects = self.suspects.first().map(|first| scene.clock.deadline(first.seen, scene.settings.timeout));
        self.pending.iter().chain(&self.repeated).filter_map(|pending| pending.deadline(scene)).chain(suspects).min()
    }

    pub(super) fn expire(&mut self, functions: &mut Functions, scene: &mut Scene<'_>) {
        let clock = scene.clock;
        if self
            .suspects
            .first()
            .is_some_and(|first| clock.has_passed(clock.deadline(first.seen, scene.settings.timeout)))
        {
            self.downlink_is_whole(scene);
        }
        let is_due =
            |pending: &Pending, scene: &Scene<'_>| pending.deadline(scene).is_some_and(|due| clock.has_passed(due));
        if self.repeated.iter().any(|pending| is_due(pending, scene)) {
            self.uplink_is_whole(functions, scene);
        }
        self.pending.retain_mut(|pending| {
            let answered = matches!(pending.debt, Debt::Late(..));
            let expired = is_due(pending, scene);
            if expired {
                pending.call_in(None, functions, scene);
            }
            !(expired && answered)
        });
    }

    pub(super) fn finish(&mut self, functions: &mut Functions, scene: &mut Scene<'_>) {
        self.expire(functions, scene);
        self.downlink_is_whole(scene);
        self.abandon("the capture ends", scene);
        self.reconnect(functions, scene);
    }
}
