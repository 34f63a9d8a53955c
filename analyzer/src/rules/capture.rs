//! The rules on the capture itself.

family! {
    capture_rules

    NoTmcMessages = 36 "no-tmc-messages" Inconclusive Capture "TS 38.509 6.1"
    "The capture holds no TMC message."
    "Everything was readable, but there is nothing to judge."
    "Capture the interface that carries NAS while the test runs."

    UnreadableNas = 37 "unreadable-nas" Inconclusive Capture "TS 38.509 6.1"
    "NAS, or the layer under it, stayed ciphered or undecodable."
    "Any unread message could be TMC, so the UE's state becomes unknown and the capture cannot pass. There is one finding for each UE and cause."
    "Give the UE's keys with --keys."

    CaptureDamaged = 39 "capture-damaged" Inconclusive Capture "TS 38.509 6.1"
    "The file, or a signalling frame, is cut short or corrupt."
    "The lost part could hold TMC, so the capture cannot pass. All that could be read is still reported. Reaching one of the stated limits counts as damage too."
    "Capture again with no snap length, and stop the capture before copying the file."

    LogRemark = 57 "log-remark" Note Capture "TS 38.509 6.1"
    "Something about how a log was read."
    "For example the order of day and month where the file does not settle it, or a log level that hides RRC."
    "Change the logger's settings as the finding says."
}
