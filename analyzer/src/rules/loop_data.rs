//! The rules on looped data.

family! {
    loop_data_rules

    LoopbackMismatch = 22 "loopback-mismatch" Error Ue "TS 36.509 5.4.3"
    "An uplink SDU is not what the loop makes of the downlink one."
    "Mode A returns each SDU on its own bearer: as it was, cut to size or repeated to size. Mode B returns each IP packet unchanged. The downlink SDU counts as used up. In mode C the counter cannot exceed the MTCH packets in the capture."
    "Compare the two SDUs at the octet that the finding names."

    LoopbackMissing = 23 "loopback-missing" Error Ue "TS 36.509 5.4.3"
    "A downlink SDU never came back."
    "The SDU was due back within the timeout, after any mode B delay, and the uplink sequence numbers have no hole. The finding stands on that SDU."
    "Check the UE's loopback buffer, and that it was granted uplink resources."

    LoopbackUnexpected = 24 "loopback-unexpected" Error Ue "TS 36.509 5.4.2.1"
    "The UE sends uplink data that the loop did not ask for."
    "With a mode A or B loop closed, the UE sends no user data but what the loop returns. A bearer with SDU size 0 returns nothing."
    "Stop the UE's own IP traffic while the loop is closed."

    LoopbackEarly = 25 "loopback-early" Error Ue "TS 36.509 5.4.4.2"
    "Mode B data came back before T_delay_modeB ran out."
    "The first downlink packet starts the timer, and the UE buffers until it expires."
    "Buffer the packets for the IP PDU delay of CLOSE UE TEST LOOP."

    LoopbackOrder = 26 "loopback-order" Error Ue "TS 36.509 5.4.4.3"
    "Buffered mode B data came back out of order on one bearer."
    "When the timer expires, the UE returns its buffer first in, first out."
    "Return the buffered packets in the order of their arrival."

    LoopbackAfterEnd = 43 "loopback-after-end" Error Ue "TS 36.509 5.4.5.3"
    "Data still comes back after the loop has ended."
    "OPEN UE TEST LOOP and DEACTIVATE TEST MODE end every loop, and a mode A loop ends with its bearer (5.4.2.1). The rule fires on an SDU that was sent after that, and is raised once for each loop."
    "Stop returning data when the loop is opened, test mode is deactivated or the bearer is released."

    DataIntegrityFailure = 44 "data-integrity-failure" Error Ue "TS 38.323 5.9"
    "A looped uplink PDU has a wrong MAC-I."
    "The bearer has integrity protection, and the key has verified other PDUs. The SS has to discard such a PDU, so its SDU has not come back."
    "Check the UE's KUPint, its COUNT and bearer inputs, and that the MAC-I covers the PDCP header."

    LoopbackDelayedAgain = 47 "loopback-delayed-again" Warning Ue "TS 36.509 5.4.4.3"
    "Mode B data is buffered again after T_delay_modeB has run out."
    "The timer runs once for each CLOSE UE TEST LOOP. The rule fires where a later packet takes the whole delay, and at most 1 s more, with nothing queued before it."
    "Set BUFFER_IP_PDUs to FALSE when the timer expires, and return later packets at once."

    LoopbackUnjudged = 51 "loopback-unjudged" Inconclusive Capture "TS 36.509 5.4.2.1"
    "The capture cannot tell whether looped data came back."
    "There is one finding for each loop and reason, on the first such packet. A loop that returns nothing of what it was sent never passes."
    "Capture the user plane whole, with its keys, until the data is back. --allow loopback-unjudged judges the signalling alone."

    NonIpSdu = 53 "non-ip-sdu" Note Ss "TS 36.509 5.4.4.2"
    "Loop B is sent an SDU that is no IP packet of the PDN type."
    "Such an SDU need not come back. It is raised once for each loop, and not in Ethernet, unstructured or non-IP sessions."
    "Send packets with a valid header of the IP version that the UE was given."
}
