//! The rules that pair requests with answers.

use tmc_dissector::tmc::MessageType;

use crate::context::Context;
use crate::model::{Silence, Unanswered};
use crate::{Finding, Rule};

family! {
    answers_rules

    MissingResponse = 20 "missing-response" Error Ue "TS 36.509 5"
    "A request gets no answer."
    "Requests of one type queue, and answers pair with them in order. Each is due before the connection is released, the UE is switched off or the timeout passes. A first SS-RSRPB report may take its interval more. The finding stands on the request."
    "Check that the UE received the request and supports it, or raise --timeout for a slow UE."

    UnsolicitedResponse = 21 "unsolicited-response" Error Ue "TS 36.509 5"
    "An answer comes with no request."
    "The rule fires only on a connection that is seen from its start with nothing unread. In edition 15.2, DEACTIVATE BEAMLOCK COMPLETE may come unasked when a locked UE leaves RRC_CONNECTED."
    "Answer each request once."

    CaptureEndsEarly = 38 "capture-ends-early" Inconclusive Capture "TS 36.509 5"
    "The capture ends inside a request's timeout."
    "The answer may have come after the last frame, or after the UE moved to a node that was not captured. The finding stands on the request."
    "Keep capturing until the UE has answered."

    ResponseUnjudged = 52 "response-unjudged" Inconclusive Capture "TS 36.509 5"
    "A request gets no answer, and the capture shows a reason that is not the UE's fault."
    "The reasons are a lost radio link, a release within 10 ms of the request, a new attach with no new ACTIVATE TEST MODE, a capture of one direction, and a test command that the UE refuses."
    "Repeat the test with the link up, and leave the UE time to answer."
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

pub(crate) fn unanswered(request: MessageType, frame: u64, how: Unanswered, context: &mut Context<'_>) {
    let answer = request.response().unwrap_or(request);
    let missing =
        |text: String, related| Finding::new(Rule::MissingResponse, format!("{request} {text}")).related([related]);
    let finding = match how {
        Unanswered::Within(timeout) => missing(format!("gets no {answer} within {timeout:?}"), 0),
        Unanswered::Before(event, related) => missing(format!("gets no {answer} before {event}"), related),
        Unanswered::Late { frame, after, timeout } => {
            missing(format!("is answered after {after:.3?}; expected within {timeout:?}"), frame)
        }
        Unanswered::Unseen(event) => {
            Finding::new(Rule::CaptureEndsEarly, format!("{event} while {request} waits for {answer}"))
        }
        Unanswered::Lost(related) => {
            let text = format!("{request} has no {answer} in the capture, which lacks a message");
            return context.note_loss(Finding::new(Rule::CaptureDamaged, text).on(frame).related([related]));
        }
        Unanswered::Excused(silence, related) => {
            let (reason, fix) = words(silence);
            Finding::new(Rule::ResponseUnjudged, format!("{request} gets no {answer}, and {reason}"))
                .fix(fix)
                .related([related])
        }
    };
    context.raise(finding.clause(clause(request)).on(frame));
}

fn words(silence: Silence) -> (&'static str, &'static str) {
    match silence {
        Silence::LinkLost => ("the radio link is lost before it is due", "Repeat the test with the radio link up."),
        Silence::NoTime => {
            ("the SS goes on too soon for one", "Wait for the answer before the release or the next step.")
        }
        Silence::PowerCycle => (
            "the UE may have been switched off, as it has attached again with no new ACTIVATE TEST MODE",
            "Send ACTIVATE TEST MODE after each attach or initial registration.",
        ),
        Silence::NoUplink => ("the capture has no uplink message of this UE", "Capture both directions."),
        Silence::Unprotected => (
            "the log has it with no ciphering among messages that have it, so the UE may have discarded it",
            "Send TMC under security header type 2.",
        ),
    }
}

pub(crate) fn unasked(answer: MessageType, frame: u64) -> Finding {
    let request = answer.request().unwrap_or(answer);
    let text = format!("{answer} comes with no request open; expected {request} before it");
    Finding::new(Rule::UnsolicitedResponse, text).clause(clause(request)).on(frame)
}

pub(crate) fn no_downlink(frame: u64) -> Finding {
    let text = "the UE answers, and the capture has no downlink message of it; expected both directions";
    Finding::new(Rule::ResponseUnjudged, text).fix("Capture both directions.").on(frame)
}
