//! The rules on test mode and on closing and opening loops.

use tmc_dissector::tmc::{LoopMode, Message, MessageType};
use tmc_dissector::{NasRecord, System};

use super::ruling::{Ruling, fault};
use crate::context::Context;
use crate::model::{Functions, IdSet, State, Truth, Ue};
use crate::{Edition, Finding, Rule, Severity};

family! {
    test_mode_rules

    ActivateWithBearer = 9 "activate-with-bearer" Error Ss "TS 36.509 5.3.2.3"
    "ACTIVATE TEST MODE comes with a default EPS bearer or a PDU session in place."
    "The UE's behaviour is then unspecified. TS 38.509 5.2.2 inherits the condition, which is read as an established PDU session in 5GS."
    "Activate test mode after NAS security mode control and before the first bearer or session."

    CloseWithoutTestMode = 10 "close-without-test-mode" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with test mode off."
    "The UE's behaviour is then unspecified. Test mode is off after switch-on and after DEACTIVATE TEST MODE. It survives an RRC release."
    "Send ACTIVATE TEST MODE first, and again after each switch-off."

    CloseWithoutBearer = 11 "close-without-bearer" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with no bearer of the kind that its mode needs."
    "Mode A needs a bi-directional data radio bearer, and mode B an EPS bearer or a QoS flow. The bearers of the other modes do not show in dedicated signalling, so they are not checked."
    "Set up the bearer before closing the loop."

    CloseWhileClosed = 12 "close-while-closed" Error Ss "TS 36.509 5.4.2.3"
    "CLOSE UE TEST LOOP comes with a loop already closed."
    "The UE's behaviour is then unspecified, whichever the two modes are."
    "Send OPEN UE TEST LOOP first."

    TooManyDrbs = 13 "too-many-drbs" Error Ss "TS 36.509 5.4.2.3"
    "Mode A is closed with more than 8 bearers established."
    "Each bi-directional data radio bearer takes one of the UE's 8 loopback entities (TS 36.509 7.2)."
    "Release bearers until at most 8 are left."

    OpenWithoutLoop = 14 "open-without-loop" Error Ss "TS 36.509 5.4.5.3"
    "OPEN UE TEST LOOP comes with no loop closed."
    "The UE's behaviour is then unspecified. A mode A loop ends with its bearers, so with the connection, and DEACTIVATE TEST MODE ends every loop."
    "Send OPEN UE TEST LOOP only while a loop is closed."

    CounterWithoutModeC = 15 "counter-without-mode-c" Error Ss "TS 36.509 5.6.1.3"
    "A packet counter is requested while its loop mode is not active."
    "The MBMS counter needs mode C, the ProSe counters mode D or E, and the SC-PTM counter mode F."
    "Close the loop in the counter's mode first."

    CounterDecreased = 16 "counter-decreased" Error Ue "TS 36.509 5.4.4a.1"
    "A packet counter fell with no new CLOSE UE TEST LOOP."
    "The counter is zeroed when the loop is closed, and only rises after that. A wrap at 32 bits is allowed."
    "Keep the counter across requests and RRC releases."

    UnknownDrb = 31 "unknown-drb" Warning Ss "TS 36.509 5.4.2.3"
    "The mode A list names a bearer that is not established."
    "The UE ignores the entry, so the intended bearer is not scaled."
    "Code the DRB identity minus 1, and set Q5 for an NR bearer (TS 38.509 6.3.1)."

    DeactivateWithoutTestMode = 33 "deactivate-without-test-mode" Warning Ss "TS 36.509 5.3.3.2"
    "DEACTIVATE TEST MODE comes with test mode off."
    "The SS starts this procedure only with test mode active. The UE must still answer (5.3.3.3)."
    "Leave the message out where test mode was not activated."

    ReleaseInModeB = 34 "release-in-mode-b" Warning Ss "TS 36.509 5.4.4.11"
    "The connection is released with loop B closed and not buffering."
    "The loop survives a release only while buffering is armed or T_delay_modeB runs. Otherwise the UE's behaviour is unspecified. That is a note, unless the SS then relies on the loop: it sends data, or an OPEN UE TEST LOOP that gets no answer."
    "Open the loop before the release, or close it with an IP PDU delay."

    BearerRejected = 48 "bearer-rejected" Warning Ue "TS 36.509 5.3.2.3"
    "The UE rejects a bearer in test mode."
    "In test mode the UE accepts any bearer that is within its capabilities. The rule does not fire where the cause names a fault in the request."
    "Accept the bearer in test mode, or ask only for bearers within the UE's capabilities."

    DrbRatMismatch = 54 "drb-rat-mismatch" Note Ss "TS 38.509 6.3.1"
    "In dual connectivity, Q5 of a mode A entry names the other RAT than the bearer's PDCP."
    "The clause does not say whose a split bearer is, so the UE may scale that bearer or not."
    "Set Q5 to 1 for a bearer with NR PDCP, and to 0 for one with E-UTRA PDCP."

    LoopBSeveralPdns = 56 "loop-b-several-pdns" Note Ss "TS 36.509 5.1"
    "Loop B is closed on E-UTRA alone with more than one PDN connection."
    "Version 11 of TS 36.509 rules that out, and TS 38.509 5.3.4.2 allows it. The rule applies in editions 15.2 and 15.10."
    "Release the other PDN connections first, or choose --edition latest."

    LoopModeMismatch = 41 "loop-mode-mismatch" Note Ss "TS 36.509 6.5"
    "ACTIVATE TEST MODE and CLOSE UE TEST LOOP name different modes."
    "The UE takes no action on the mode in ACTIVATE TEST MODE, but the difference can point to a mistake in the test script."
    "Name the same mode in both."

    LeftInTestMode = 42 "left-in-test-mode" Note Ss "TS 36.509 4.1"
    "The capture ends with a test function on."
    "The function stays on until it is deactivated or the UE is switched off, and can disturb the next test. A run that ends in a switch-off or in the next attach raises nothing."
    "Deactivate the function, or switch the UE off, in the postamble."
}

/// MAX_ModeA_LB_entities (TS 36.509 7.2).
const MAX_LOOPED_DRBS: u32 = 8;

/// The preconditions of clause 5 of TS 36.509. `None` for a request of another family.
pub(crate) fn ruling(
    ue: &Ue,
    request: MessageType,
    mode: Option<LoopMode>,
    record: &NasRecord<'_>,
    context: &mut Context<'_>,
) -> Option<Ruling> {
    Some(match request {
        MessageType::ACTIVATE_TEST_MODE => may_activate(ue, mode),
        MessageType::DEACTIVATE_TEST_MODE => may_deactivate(ue, context),
        MessageType::CLOSE_LOOP => mode.map_or(Ruling::Open, |mode| may_close(ue, mode, record)),
        MessageType::OPEN_LOOP => may_open(ue),
        MessageType::MBMS_COUNTER_REQUEST => may_count(ue, request, &[LoopMode::C]),
        MessageType::PROSE_COUNTER_REQUEST => may_count(ue, request, &[LoopMode::D, LoopMode::E]),
        MessageType::SCPTM_COUNTER_REQUEST => may_count(ue, request, &[LoopMode::F]),
        _ => return None,
    })
}

fn may_activate(ue: &Ue, mode: Option<LoopMode>) -> Ruling {
    let (sessions, bearers) = (ue.sessions, ue.bearers());
    let since = if sessions.sure != 0 {
        sessions.since
    } else if bearers.sure != 0 && !sessions.is_empty() {
        bearers.since
    } else {
        return Ruling::Specified;
    };
    // Whether the condition holds for the later modes is not confirmed.
    if mode.is_some_and(|mode| mode.0 > LoopMode::C.0) {
        return Ruling::Open;
    }
    let what = if ue.system == Some(System::Eps) { "default EPS bearer" } else { "PDU session" };
    let text = format!("ACTIVATE TEST MODE comes with a {what} in place; expected it before the first one");
    fault(Rule::ActivateWithBearer, text, [since])
}

/// The UE has to answer even so (TS 36.509 5.3.3.3).
fn may_deactivate(ue: &Ue, context: &mut Context<'_>) -> Ruling {
    let State { since, cause, .. } = ue.functions.test_mode;
    if ue.functions.test_mode.is_plainly(Truth::No) {
        let text = format!("DEACTIVATE TEST MODE comes with test mode off since {cause}; expected it active");
        context.raise(Finding::new(Rule::DeactivateWithoutTestMode, text).related([since]));
    }
    Ruling::Specified
}

fn may_close(ue: &Ue, mode: LoopMode, record: &NasRecord<'_>) -> Ruling {
    let Functions { test_mode, loop_closed, loop_mode, .. } = ue.functions;
    let text = |rest: String| format!("CLOSE UE TEST LOOP (mode {mode}) comes with {rest}");
    if test_mode.is_plainly(Truth::No) {
        let rest = format!("test mode off since {}; expected ACTIVATE TEST MODE first", test_mode.cause);
        return fault(Rule::CloseWithoutTestMode, text(rest), [test_mode.since]);
    }
    if loop_closed.is_plainly(Truth::Yes) {
        let which = loop_mode.map_or("a loop".into(), |mode| format!("loop {mode}"));
        let rest = format!("{which} already closed; expected OPEN UE TEST LOOP first");
        return fault(Rule::CloseWhileClosed, text(rest), [loop_closed.since]);
    }
    let (sessions, bearers) = (ue.sessions, if record.non_3gpp { IdSet::default() } else { ue.bearers() });
    // A core that sets up no resources at all shows nothing by their absence.
    let shows_bearers = ue.seen.resources || ue.radio.as_ref().is_some_and(|radio| radio.drbs.is_exact());
    let missing = match mode {
        LoopMode::A if bearers.is_empty() && shows_bearers => Some(("bi-directional radio bearer", bearers.since)),
        LoopMode::A | LoopMode::B if sessions.is_empty() && bearers.sure == 0 => {
            Some(("EPS bearer or PDU session", sessions.since))
        }
        _ => None,
    };
    if let Some((what, since)) = missing {
        return fault(Rule::CloseWithoutBearer, text(format!("no {what}; expected at least one")), [since]);
    }
    let count = bearers.sure.count_ones();
    if mode == LoopMode::A && count > MAX_LOOPED_DRBS {
        let rest = format!("{count} bearers established; expected at most {MAX_LOOPED_DRBS}");
        return fault(Rule::TooManyDrbs, text(rest), [bearers.since]);
    }
    Ruling::resting_on(&[(test_mode, Truth::Yes), (loop_closed, Truth::No)])
}

fn may_open(ue: &Ue) -> Ruling {
    let closed = ue.functions.loop_closed;
    if closed.is_plainly(Truth::No) {
        let text = format!("OPEN UE TEST LOOP needs a closed loop, and there is none since {}", closed.cause);
        return fault(Rule::OpenWithoutLoop, text, [closed.since]);
    }
    Ruling::resting_on(&[(closed, Truth::Yes)])
}

fn may_count(ue: &Ue, request: MessageType, modes: &[LoopMode]) -> Ruling {
    let Functions { loop_closed, loop_mode, .. } = ue.functions;
    let state = match (loop_closed.truth, loop_mode) {
        (Truth::No, _) if !loop_closed.is_contested => "no loop closed".into(),
        (Truth::Yes, Some(mode)) if !modes.contains(&mode) => format!("loop {mode} closed"),
        _ => return Ruling::resting_on(&[(loop_closed, Truth::Yes)]),
    };
    let modes: Vec<_> = modes.iter().map(LoopMode::to_string).collect();
    let text = format!("{request} comes with {state}; expected mode {}", modes.join(" or "));
    fault(Rule::CounterWithoutModeC, text, [loop_closed.since])
}

/// What is suspect in a CLOSE UE TEST LOOP that the UE has to carry out.
pub(crate) fn check_setup(ue: &Ue, message: Message<'_>, mode: LoopMode, context: &mut Context<'_>) {
    let Functions { test_mode, announced_mode, .. } = ue.functions;
    if let Some(announced) = announced_mode.filter(|&announced| announced != mode) {
        let text = format!("CLOSE UE TEST LOOP names mode {mode}, and ACTIVATE TEST MODE named mode {announced}");
        context.raise(Finding::new(Rule::LoopModeMismatch, text).related([test_mode.since]));
    }
    let Some(radio) = &ue.radio else { return };
    let pdns = ue.sessions.sure.count_ones();
    if mode == LoopMode::B
        && pdns > 1
        && context.settings.edition < Edition::Latest
        && radio.is_eutra_only()
        && ue.system == Some(System::Eps)
    {
        let text = format!("loop B is closed with {pdns} PDN connections; expected one");
        context.raise(Finding::new(Rule::LoopBSeveralPdns, text).related([ue.sessions.since]));
    }
    let mut named = 0;
    for entry in message.lb_setups().filter(|&entry| radio.lacks(entry) || radio.is_of_other_rat(entry)) {
        if named & IdSet::bit(entry.drb) != 0 {
            continue;
        }
        named |= IdSet::bit(entry.drb);
        let (drb, [rat, other]) = (entry.drb, if entry.nr { ["NR", "E-UTRA"] } else { ["E-UTRA", "NR"] });
        let finding = if radio.lacks(entry) {
            let (known, whose) = (radio.drbs.list(), if radio.drbs.lacks(drb) { "" } else { ", of the other RAT" });
            Finding::new(
                Rule::UnknownDrb,
                format!("CLOSE UE TEST LOOP names {rat} DRB {drb}; established: {known}{whose}"),
            )
        } else {
            Finding::new(
                Rule::DrbRatMismatch,
                format!("CLOSE UE TEST LOOP names {rat} DRB {drb}, which has {other} PDCP"),
            )
        };
        context.raise(finding.related([radio.drbs.since]));
    }
}

/// The UE has answered both of two requests, so the first had taken effect when the second came on `frame`.
pub(crate) fn repeated(request: MessageType, first: u64, frame: u64) -> Option<Finding> {
    let (rule, state) = match request {
        MessageType::CLOSE_LOOP => (Rule::CloseWhileClosed, "a loop already closed"),
        MessageType::OPEN_LOOP => (Rule::OpenWithoutLoop, "the loop already open"),
        MessageType::DEACTIVATE_BEAMLOCK => (Rule::BeamlockNotActive, "the beam already unlocked"),
        _ => return None,
    };
    let text = format!("{request} comes again with {state}; expected the SS to wait for the first one's answer");
    Some(Finding::new(rule, text).on(frame).related([first]))
}

pub(crate) fn counter_decreased(value: u32, last: u32, last_frame: u64) -> Finding {
    let text = format!("the MBMS packet counter is {value}; expected at least {last}, its last value");
    Finding::new(Rule::CounterDecreased, text).related([last_frame])
}

/// It is a note, unless the SS `relies` on the loop on that frame.
pub(crate) fn release_in_mode_b(frame: u64, closed: u64, relies: Option<u64>) -> Finding {
    const RELEASED: &str = "the connection is released with loop B closed and not buffering";
    let finding = match relies {
        Some(_) => Finding::new(
            Rule::ReleaseInModeB,
            format!("{RELEASED}, and the SS goes on using the loop; expected OPEN UE TEST LOOP first"),
        ),
        None => Finding::new(Rule::ReleaseInModeB, format!("{RELEASED}, which leaves the loop unspecified"))
            .severity(Severity::Note),
    };
    finding.on(frame).related([closed, relies.unwrap_or(0)])
}

/// Causes that blame the request are no fault of the UE's: its TFT or filters, its identities, or its coding
/// (TS 24.301 9.9.4.4).
pub(crate) fn bearer_rejected(id: u8, cause: u8, activated: u64) -> Option<Finding> {
    let text = format!("the UE rejects EPS bearer {id} with ESM cause {cause} in test mode; expected it to accept");
    let blames_request = matches!(cause, 41..=45 | 47 | 81 | 95..=101);
    (!blames_request).then(|| Finding::new(Rule::BearerRejected, text).related([activated]))
}

pub(crate) fn left_on(functions: &Functions) -> Option<Finding> {
    let Functions { test_mode, loop_closed, beamlock, .. } = *functions;
    let all = [(test_mode, "test mode active"), (loop_closed, "a loop closed"), (beamlock, "beamlock on")];
    let on = || all.iter().filter(|(state, _)| state.is(Truth::Yes));
    let (first, _) = on().next()?;
    let names: Vec<_> = on().map(|&(_, name)| name).collect();
    let finding = Finding::new(Rule::LeftInTestMode, format!("the capture ends with {}", names.join(" and ")));
    Some(finding.on(first.since).related(on().map(|(state, _)| state.since)))
}
