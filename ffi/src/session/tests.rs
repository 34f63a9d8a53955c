use tmc_analyzer::Rule;
use tmc_analyzer::dissector::Time;

use super::*;
use crate::kept_frames;
use crate::packet::Unwrapped;
use crate::results::Entry;

const ACTIVATE: &[u8] = &[0x0f, 0x84, 0x00];
const ACTIVATE_COMPLETE: &[u8] = &[0x0f, 0x85];

fn push(session: &mut Session, frame: u64, data: &[u8]) {
    let unwrapped = &[Unwrapped { system: None, octets: data.into(), wire_len: data.len(), offset: Some(0) }];
    let at = Stamp { frame, time: Some(Time(frame as i64 * 1_000_000)) };
    session.push(&Packet { at, link_type: None, data, wire_len: data.len(), unwrapped, unread_nas: false });
}

/// A request, the end of a pass, and then the answer.
fn interrupted_capture(keep_limit: usize) -> Session {
    let mut session = Session::new(Settings::default(), keep_limit);
    push(&mut session, 1, ACTIVATE);
    session.finish();
    assert!(ends_early(&session));
    push(&mut session, 2, ACTIVATE_COMPLETE);
    session.finish();
    session
}

fn entries(session: &Session, frame: u64) -> Vec<&Entry> {
    session.results().get(frame).collect()
}

fn ends_early(session: &Session) -> bool {
    session.results().get(1).any(|entry| matches!(entry, Entry::Finding(found) if found.rule == Rule::CaptureEndsEarly))
}

#[test]
fn a_live_capture_goes_on_after_the_end_of_a_pass() {
    let session = interrupted_capture(kept_frames::LIMIT);
    assert!(!ends_early(&session));
    assert!(matches!(entries(&session, 1)[..], [Entry::Tmc { response: Some(2), .. }, ..]));
    assert!(matches!(entries(&session, 2)[..], [Entry::Tmc { request: Some(_), .. }, ..]));
}

#[test]
fn past_the_limit_of_kept_frames_it_says_so() {
    let session = interrupted_capture(0);
    assert!(ends_early(&session));
    assert!(matches!(entries(&session, 2)[..], [Entry::Notice(FORGOTTEN), Entry::Tmc { request: None, .. }, ..]));
}

#[test]
fn a_second_end_of_pass_adds_nothing() {
    let mut session = Session::new(Settings::default(), 0);
    push(&mut session, 1, ACTIVATE);
    session.finish();
    let before = entries(&session, 1).len();
    session.finish();
    assert_eq!(entries(&session, 1).len(), before);
}
