//! The rules on test mode and on closing and opening loops.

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
    "The loop survives a release only while buffering is armed or T_delay_modeB runs. Otherwise the UE's behaviour is unspecified."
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
    "The function stays on until it is deactivated or the UE is switched off, and can disturb the next test."
    "Deactivate the function, or switch the UE off, in the postamble."
}
