//! The rules on beamlock and SS-RSRPB.

family! {
    fr2_rules

    BeamlockNotActive = 17 "beamlock-not-active" Error Ss "TS 38.509 5.4.3.2"
    "DEACTIVATE BEAMLOCK comes with no lock on."
    "The UE's behaviour is then unspecified. The lock ends by itself when the UE leaves RRC_CONNECTED (5.4.3.3)."
    "Deactivate the lock before the connection is released, or not at all."

    NotFr2 = 18 "not-fr2" Error Ss "TS 38.509 5.4.2.2"
    "Beamlock or SS-RSRPB is requested with no serving cell in FR2."
    "Both functions exist in FR2 only. The rule fires where RRC shows every serving cell."
    "Add an FR2 serving cell first."

    UnknownMeasObject = 19 "unknown-meas-object" Error Ss "TS 38.509 5.5.3"
    "SS-RSRPB names a measurement object that RRC did not configure."
    "The UE's behaviour is then unspecified. In edition 15.2 the UE falls back to defaults, and the rule does not apply."
    "Configure the measurement object before the request."

    RsrpbReporting = 35 "rsrpb-reporting" Warning Ue "TS 38.509 5.5.3"
    "SS-RSRPB reports exceed the amount in force, or are far off its interval."
    "The periodical report configuration of the measurement object applies, else 16 reports 640 ms apart. Far off is under half or over twice the interval. The rule needs RRC in the capture."
    "Report with the reportInterval and reportAmount in force."
}
