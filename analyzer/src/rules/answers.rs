//! The rules that pair requests with answers.

family! {
    answers_rules

    MissingResponse = 20 "missing-response" Error Ue "TS 36.509 5"
    "A request gets no answer."
    "The answer is due before the same request comes again, the connection is released, the UE is switched off or the timeout passes. The finding stands on the request."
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
    "The reasons are a lost radio link, a release within 10 ms of the request, a new attach with no new ACTIVATE TEST MODE, and a capture of one direction."
    "Repeat the test with the link up, and leave the UE time to answer."
}
