//! The tags of an exported PDU. Wireshark steps over those from 0x7401 on, in which tmcscan's own readers say what a
//! log told them.

/// The last tag.
pub const END: u16 = 0;
/// The name of the PDU's dissector.
pub const DISSECTOR: u16 = 12;
/// The same, for a heuristic one.
pub const HEURISTIC_DISSECTOR: u16 = 13;
/// The sender's IPv4 address.
pub const SOURCE_ADDRESS: u16 = 20;
/// The receiver's IPv4 address.
pub const DESTINATION_ADDRESS: u16 = 21;
/// The text of the Protocol column.
pub const COLUMN_TEXT: u16 = 33;
/// Whether the PDU was sent or received.
pub const DIRECTION: u16 = 35;
/// The cell's channel number.
pub const ARFCN: u16 = 0x7401;
/// The cell's physical identity.
pub const PCI: u16 = 0x7402;
/// The system frame number.
pub const SFN: u16 = 0x7403;
/// The connection of a base station or core that the message belongs to.
pub const CONNECTION: u16 = 0x7404;
/// The NAS envelope is as it was sent.
pub const AS_SENT: u16 = 0x7405;
/// The name of an RRC message that the log does not dump.
pub const RRC_NAME: u16 = 0x7406;
/// That message suspends the connection.
pub const SUSPENDS: u16 = 0x7407;
/// The temporary identity that it names.
pub const TMSI: u16 = 0x7408;
/// It stands in place of `DISSECTOR` where Wireshark would call the record malformed.
pub const OWN_DISSECTOR: u16 = 0x7409;
