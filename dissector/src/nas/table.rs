//! The message types and their layouts (clause 8 of TS 24.301 and of TS 24.501), each table in order of type.

use crate::Direction;

pub(super) struct Row {
    pub message_type: u8,
    pub name: &'static str,
    pub direction: Option<Direction>,
    /// The mandatory elements: `1` is one octet, `R` is 16, `L` has a length octet and `E` has two.
    pub mandatory: &'static [u8],
    /// The optional elements of format TV: each identifier and the length of its value.
    pub fixed: &'static [(u8, u8)],
}

const UP: Option<Direction> = Some(Direction::Uplink);
const DOWN: Option<Direction> = Some(Direction::Downlink);
const BOTH: Option<Direction> = None;

const fn row(
    message_type: u8,
    name: &'static str,
    direction: Option<Direction>,
    mandatory: &'static [u8],
    fixed: &'static [(u8, u8)],
) -> Row {
    Row { message_type, name, direction, mandatory, fixed }
}

/// It has no type, so its first octet stands for one.
pub(super) static SERVICE_REQUEST: Row = row(0xc7, "SERVICE REQUEST", UP, b"111", &[]);
/// The UE's form of the message that the network sends with no identity.
pub(super) static UE_DETACH_REQUEST: Row = row(0x45, "DETACH REQUEST", UP, b"1L", &[]);

pub(super) static EMM: &[Row] = &[
    row(0x41, "ATTACH REQUEST", UP, b"1LLE", &[(0x19, 3), (0x52, 5), (0x5c, 2), (0x13, 5), (0x17, 1)]),
    row(0x42, "ATTACH ACCEPT", DOWN, b"11LE", &[(0x13, 5), (0x53, 1), (0x17, 1), (0x59, 1)]),
    row(0x43, "ATTACH COMPLETE", UP, b"E", &[]),
    row(0x44, "ATTACH REJECT", DOWN, b"1", &[]),
    row(0x45, "DETACH REQUEST", BOTH, b"1", &[(0x53, 1)]),
    row(0x46, "DETACH ACCEPT", BOTH, b"", &[]),
    row(
        0x48,
        "TRACKING AREA UPDATE REQUEST",
        UP,
        b"1L",
        &[(0x19, 3), (0x55, 4), (0x52, 5), (0x5c, 2), (0x13, 5), (0x17, 1)],
    ),
    row(0x49, "TRACKING AREA UPDATE ACCEPT", DOWN, b"1", &[(0x5a, 1), (0x13, 5), (0x53, 1), (0x17, 1), (0x59, 1)]),
    row(0x4a, "TRACKING AREA UPDATE COMPLETE", UP, b"", &[]),
    row(0x4b, "TRACKING AREA UPDATE REJECT", DOWN, b"1", &[]),
    row(0x4c, "EXTENDED SERVICE REQUEST", UP, b"1L", &[]),
    row(0x4d, "CONTROL PLANE SERVICE REQUEST", UP, b"1", &[]),
    row(0x4e, "SERVICE REJECT", DOWN, b"1", &[(0x5b, 1)]),
    row(0x4f, "SERVICE ACCEPT", DOWN, b"", &[]),
    row(0x50, "GUTI REALLOCATION COMMAND", DOWN, b"L", &[]),
    row(0x51, "GUTI REALLOCATION COMPLETE", UP, b"", &[]),
    row(0x52, "AUTHENTICATION REQUEST", DOWN, b"1RL", &[]),
    row(0x53, "AUTHENTICATION RESPONSE", UP, b"L", &[]),
    row(0x54, "AUTHENTICATION REJECT", DOWN, b"", &[]),
    row(0x55, "IDENTITY REQUEST", DOWN, b"1", &[]),
    row(0x56, "IDENTITY RESPONSE", UP, b"L", &[]),
    row(0x5c, "AUTHENTICATION FAILURE", UP, b"1", &[]),
    row(0x5d, "SECURITY MODE COMMAND", DOWN, b"11L", &[(0x55, 4), (0x56, 4)]),
    row(0x5e, "SECURITY MODE COMPLETE", UP, b"", &[]),
    row(0x5f, "SECURITY MODE REJECT", UP, b"1", &[]),
    row(0x60, "EMM STATUS", BOTH, b"1", &[]),
    row(0x61, "EMM INFORMATION", DOWN, b"", &[(0x46, 1), (0x47, 7)]),
    row(0x62, "DOWNLINK NAS TRANSPORT", DOWN, b"L", &[]),
    row(0x63, "UPLINK NAS TRANSPORT", UP, b"L", &[]),
    row(0x64, "CS SERVICE NOTIFICATION", DOWN, b"1", &[(0x61, 1), (0x62, 1)]),
    row(0x68, "DOWNLINK GENERIC NAS TRANSPORT", DOWN, b"1E", &[]),
    row(0x69, "UPLINK GENERIC NAS TRANSPORT", UP, b"1E", &[]),
];

pub(super) static ESM: &[Row] = &[
    row(0xc1, "ACTIVATE DEFAULT EPS BEARER CONTEXT REQUEST", DOWN, b"LLL", &[(0x32, 1), (0x58, 1)]),
    row(0xc2, "ACTIVATE DEFAULT EPS BEARER CONTEXT ACCEPT", UP, b"", &[]),
    row(0xc3, "ACTIVATE DEFAULT EPS BEARER CONTEXT REJECT", UP, b"1", &[]),
    row(0xc5, "ACTIVATE DEDICATED EPS BEARER CONTEXT REQUEST", DOWN, b"1LL", &[(0x32, 1)]),
    row(0xc6, "ACTIVATE DEDICATED EPS BEARER CONTEXT ACCEPT", UP, b"", &[]),
    row(0xc7, "ACTIVATE DEDICATED EPS BEARER CONTEXT REJECT", UP, b"1", &[]),
    row(0xc9, "MODIFY EPS BEARER CONTEXT REQUEST", DOWN, b"", &[(0x32, 1)]),
    row(0xca, "MODIFY EPS BEARER CONTEXT ACCEPT", UP, b"", &[]),
    row(0xcb, "MODIFY EPS BEARER CONTEXT REJECT", UP, b"1", &[]),
    row(0xcd, "DEACTIVATE EPS BEARER CONTEXT REQUEST", DOWN, b"1", &[]),
    row(0xce, "DEACTIVATE EPS BEARER CONTEXT ACCEPT", UP, b"", &[]),
    row(0xd0, "PDN CONNECTIVITY REQUEST", UP, b"1", &[]),
    row(0xd1, "PDN CONNECTIVITY REJECT", DOWN, b"1", &[]),
    row(0xd2, "PDN DISCONNECT REQUEST", UP, b"1", &[]),
    row(0xd3, "PDN DISCONNECT REJECT", DOWN, b"1", &[]),
    row(0xd4, "BEARER RESOURCE ALLOCATION REQUEST", UP, b"1LL", &[]),
    row(0xd5, "BEARER RESOURCE ALLOCATION REJECT", DOWN, b"1", &[]),
    row(0xd6, "BEARER RESOURCE MODIFICATION REQUEST", UP, b"1L", &[(0x58, 1)]),
    row(0xd7, "BEARER RESOURCE MODIFICATION REJECT", DOWN, b"1", &[]),
    row(0xd9, "ESM INFORMATION REQUEST", DOWN, b"", &[]),
    row(0xda, "ESM INFORMATION RESPONSE", UP, b"", &[]),
    row(0xdb, "NOTIFICATION", DOWN, b"L", &[]),
    row(0xdc, "ESM DUMMY MESSAGE", BOTH, b"", &[]),
    row(0xe8, "ESM STATUS", BOTH, b"1", &[]),
    row(0xe9, "REMOTE UE REPORT", UP, b"", &[]),
    row(0xea, "REMOTE UE REPORT RESPONSE", DOWN, b"", &[]),
    row(0xeb, "ESM DATA TRANSPORT", BOTH, b"E", &[]),
];

pub(super) static MM_5G: &[Row] = &[
    row(0x41, "REGISTRATION REQUEST", UP, b"1E", &[(0x52, 6)]),
    row(0x42, "REGISTRATION ACCEPT", DOWN, b"L", &[]),
    row(0x43, "REGISTRATION COMPLETE", UP, b"", &[]),
    row(0x44, "REGISTRATION REJECT", DOWN, b"1", &[]),
    row(0x45, "DEREGISTRATION REQUEST", UP, b"1E", &[]),
    row(0x46, "DEREGISTRATION ACCEPT", DOWN, b"", &[]),
    row(0x47, "DEREGISTRATION REQUEST", DOWN, b"1", &[(0x58, 1)]),
    row(0x48, "DEREGISTRATION ACCEPT", UP, b"", &[]),
    row(0x4c, "SERVICE REQUEST", UP, b"1E", &[]),
    row(0x4d, "SERVICE REJECT", DOWN, b"1", &[]),
    row(0x4e, "SERVICE ACCEPT", DOWN, b"", &[]),
    row(0x4f, "CONTROL PLANE SERVICE REQUEST", UP, b"1", &[(0x12, 1)]),
    row(0x50, "NETWORK SLICE-SPECIFIC AUTHENTICATION COMMAND", DOWN, b"LE", &[]),
    row(0x51, "NETWORK SLICE-SPECIFIC AUTHENTICATION COMPLETE", UP, b"LE", &[]),
    row(0x52, "NETWORK SLICE-SPECIFIC AUTHENTICATION RESULT", DOWN, b"LE", &[]),
    row(0x54, "CONFIGURATION UPDATE COMMAND", DOWN, b"", &[(0x46, 1), (0x47, 7)]),
    row(0x55, "CONFIGURATION UPDATE COMPLETE", UP, b"", &[]),
    row(0x56, "AUTHENTICATION REQUEST", DOWN, b"1L", &[(0x21, 16)]),
    row(0x57, "AUTHENTICATION RESPONSE", UP, b"", &[]),
    row(0x58, "AUTHENTICATION REJECT", DOWN, b"", &[]),
    row(0x59, "AUTHENTICATION FAILURE", UP, b"1", &[]),
    row(0x5a, "AUTHENTICATION RESULT", DOWN, b"1E", &[]),
    row(0x5b, "IDENTITY REQUEST", DOWN, b"1", &[]),
    row(0x5c, "IDENTITY RESPONSE", UP, b"E", &[]),
    row(0x5d, "SECURITY MODE COMMAND", DOWN, b"11L", &[(0x57, 1)]),
    row(0x5e, "SECURITY MODE COMPLETE", UP, b"", &[]),
    row(0x5f, "SECURITY MODE REJECT", UP, b"1", &[]),
    row(0x64, "5GMM STATUS", BOTH, b"1", &[]),
    row(0x65, "NOTIFICATION", DOWN, b"1", &[]),
    row(0x66, "NOTIFICATION RESPONSE", UP, b"", &[]),
    row(0x67, "UL NAS TRANSPORT", UP, b"1E", &[(0x12, 1), (0x59, 1)]),
    row(0x68, "DL NAS TRANSPORT", DOWN, b"1E", &[(0x12, 1), (0x58, 1)]),
    row(0x69, "RELAY KEY REQUEST", UP, b"1E", &[]),
    row(0x6a, "RELAY KEY ACCEPT", DOWN, b"1E", &[]),
    row(0x6b, "RELAY KEY REJECT", DOWN, b"1", &[]),
    row(0x6c, "RELAY AUTHENTICATION REQUEST", DOWN, b"1E", &[]),
    row(0x6d, "RELAY AUTHENTICATION RESPONSE", UP, b"1E", &[]),
];

pub(super) static SM_5G: &[Row] = &[
    row(0xc1, "PDU SESSION ESTABLISHMENT REQUEST", UP, b"11", &[(0x55, 2)]),
    row(0xc2, "PDU SESSION ESTABLISHMENT ACCEPT", DOWN, b"1EL", &[(0x59, 1), (0x56, 1)]),
    row(0xc3, "PDU SESSION ESTABLISHMENT REJECT", DOWN, b"1", &[]),
    row(0xc5, "PDU SESSION AUTHENTICATION COMMAND", DOWN, b"E", &[]),
    row(0xc6, "PDU SESSION AUTHENTICATION COMPLETE", UP, b"E", &[]),
    row(0xc7, "PDU SESSION AUTHENTICATION RESULT", DOWN, b"", &[]),
    row(0xc9, "PDU SESSION MODIFICATION REQUEST", UP, b"", &[(0x59, 1), (0x55, 2), (0x13, 2)]),
    row(0xca, "PDU SESSION MODIFICATION REJECT", DOWN, b"1", &[]),
    row(0xcb, "PDU SESSION MODIFICATION COMMAND", DOWN, b"", &[(0x59, 1), (0x56, 1)]),
    row(0xcc, "PDU SESSION MODIFICATION COMPLETE", UP, b"", &[(0x59, 1)]),
    row(0xcd, "PDU SESSION MODIFICATION COMMAND REJECT", UP, b"1", &[]),
    row(0xd1, "PDU SESSION RELEASE REQUEST", UP, b"", &[(0x59, 1)]),
    row(0xd2, "PDU SESSION RELEASE REJECT", DOWN, b"1", &[]),
    row(0xd3, "PDU SESSION RELEASE COMMAND", DOWN, b"1", &[]),
    row(0xd4, "PDU SESSION RELEASE COMPLETE", UP, b"", &[(0x59, 1)]),
    row(0xd6, "5GSM STATUS", BOTH, b"1", &[]),
    row(0xd8, "SERVICE-LEVEL AUTHENTICATION COMMAND", DOWN, b"E", &[]),
    row(0xd9, "SERVICE-LEVEL AUTHENTICATION COMPLETE", UP, b"E", &[]),
    row(0xda, "REMOTE UE REPORT", UP, b"", &[]),
    row(0xdb, "REMOTE UE REPORT RESPONSE", DOWN, b"", &[]),
];
