//! The rules that one message can break on its own.

family! {
    message_rules

    MessageTruncated = 0 "message-truncated" Error Sender "TS 36.509 6"
    "A mandatory element is missing or short."
    "The message ends before an element that its type or mode calls for. The UE need not answer, and the state that the message touches becomes unknown."
    "Send every mandatory element of the message's table."

    ValueOutOfRange = 1 "value-out-of-range" Error Sender "TS 36.509 6"
    "A field lies outside its range."
    "The limits are 12160 bits for the uplink SDU size, 14 for the MCH, 28 for the logical channel, 359 for the bearing, 3599999 for the time of day, 126 for SS-RSRPB (127 in edition 15.2) and 1 to 64 for measObjectId. PLMN digits are decimal."
    "Keep the field within its range."

    ReservedValue = 2 "reserved-value" Error Sender "TS 36.509 6"
    "A field has a reserved value."
    "These have no meaning: beamlock function 00, NSSAI type 11, access type 11, and a loop mode or positioning technology that the edition does not define."
    "Use a defined value, or choose the edition that defines this one."

    SduSizeUnaligned = 3 "sdu-size-unaligned" Error Ss "TS 36.509 6.1"
    "The uplink SDU size is no multiple of 8."
    "The size is given in bits, but a PDCP SDU is a whole number of octets."
    "Give the size in bits, as 8 times the number of octets."

    LbListLength = 4 "lb-list-length" Error Ss "TS 36.509 6.1"
    "The mode A list is no multiple of 3 octets, or has more than 8 entries."
    "Each entry takes 3 octets, and a UE has 8 loopback entities."
    "Set the length to 3 times the number of entries, and list at most 8."

    SkipIndicator = 5 "skip-indicator" Error Sender "TS 36.509 6"
    "The skip indicator is not 0."
    "The receiver ignores such a message, so it has no effect and is owed no answer."
    "Send 0x0f as the first octet."

    WrongDirection = 6 "wrong-direction" Error Sender "TS 36.509 6"
    "A message goes the wrong way."
    "Each type is sent in one direction only. One that goes the other way has no effect."
    "Check the message type, and that the log has uplink and downlink the right way round."

    TrailingOctets = 27 "trailing-octets" Warning Sender "TS 36.509 6"
    "Octets follow the last element."
    "The message is longer than its table. It is applied without them."
    "Remove the octets, or check the length that the sender passes to NAS."

    ReservedBits = 28 "reserved-bits" Warning Sender "TS 36.509 6"
    "Reserved bits are set."
    "A later edition may give them a meaning. The message is applied without them."
    "Send reserved bits as 0."

    UnknownMessage = 29 "unknown-message" Warning Sender "TS 36.509 6"
    "The message type is undefined."
    "The edition in use defines no such type, or its value could not be confirmed. It is owed no answer."
    "Check the type octet and --edition."

    DuplicateDrb = 30 "duplicate-drb" Warning Ss "TS 36.509 5.4.2.3"
    "The mode A list names a bearer twice."
    "The UE takes the entries in order, so the last size wins."
    "List each bearer once."

    ModeNotIn5gs = 32 "mode-not-in-5gs" Warning Ss "TS 38.509 5.3.4"
    "A 5GS envelope names a loop mode that the edition lacks."
    "Release 15 has modes A and B. Later releases add C and E."
    "Use a mode that 5GS has, or choose a later --edition."
}
