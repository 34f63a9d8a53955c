//! The rules on how TMC is protected and carried.

family! {
    protection_rules

    UnprotectedMessage = 7 "unprotected-message" Error Sender "TS 38.509 6.1"
    "TMC is not integrity protected and ciphered."
    "TMC travels under the integrity protected and ciphered header, with the null algorithm too. The rule is not applied to logs that may strip the envelope."
    "Complete NAS security mode control first, and send the message under security header type 2."

    IntegrityFailure = 8 "integrity-failure" Error Sender "TS 38.509 6.1"
    "A TMC message's MAC is wrong."
    "The key has verified other messages of this UE, so it is the right one. The message is still decoded and applied. On other NAS messages this is a note."
    "Check the sender's NAS COUNT, bearer and direction inputs, and that the MAC covers the ciphered message."

    ReusedNasCount = 45 "reused-nas-count" Error Sender "TS 24.301 4.4.3.2"
    "A TMC message has a NAS COUNT that is used up."
    "The receiver has to discard it as a replay, so it has no effect and is owed no answer. On other NAS messages this is a note."
    "Raise the NAS COUNT by one for each new or repeated message."

    NullIntegrity = 49 "null-integrity" Warning Ss "TS 36.509 5.2"
    "TMC travels under the null integrity algorithm."
    "TMC is integrity protected, and EIA0 and NIA0 are for unauthenticated emergency calls only. It is raised once for each run."
    "Select another integrity algorithm in SECURITY MODE COMMAND."

    NullCiphering = 40 "null-ciphering" Note Ss "TS 38.523-3 9.2"
    "TMC travels under the null ciphering algorithm."
    "Conformance runs use a real algorithm unless the test case says otherwise."
    "Select a ciphering algorithm other than EEA0 or NEA0 for a formal run."

    TmcOutsideTransfer = 55 "tmc-outside-transfer" Note Sender "TS 36.509 6"
    "TMC rides in another RRC message than an information transfer."
    "TMC messages are sent in DLInformationTransfer and ULInformationTransfer. The message is still applied."
    "Send the message in an information transfer of its own."
}
