"""What the walker picks up from each message.

A pattern maps a regular expression to a `Want`. The expression has to match a member's name, that name
less its release suffix, or its type's name, at any depth below the member that matched before. The
tag of a list goes on each of its items.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Want:
    """`holds` names the NR RRC type in an OCTET STRING. With no `tag`, a member only narrows the search."""

    tag: str | None
    inside: Mapping[str, "Want | str"] = field(default_factory=dict)
    holds: str | None = None


Pattern = Mapping[str, Want | str]
NOTHING = Want(None)

# RRC

PLMNS: Pattern = {"PLMN-Identity": Want("Plmn", {"mcc": "Mcc", "mnc": "Mnc"})}
NAS: Pattern = {"dedicatedInfoNAS(List)?|dedicatedNAS-Message(List)?": "Nas"}
NCC: Pattern = {"nextHopChainingCount": "Ncc"}
ALGORITHMS: Pattern = {"cipheringAlgorithm": "Ciphering", "integrityProtAlgorithm": "Integrity"}
OLD_CELL: Pattern = {"c-RNTI": "OldRnti"}
RESUME_IDS: Pattern = {"ResumeIdentity|truncatedResumeID|(Short)?I-RNTI(-Value)?": "ResumeId"}
TMSI: Pattern = {"m-TMSI|ng-5G-S-TMSI(-Part1)?": "Tmsi"}
COMPRESSION: Pattern = {
    "rohc|uplinkOnlyROHC|uplinkOnlyHeaderCompression|uplinkDataCompression|ethernetHeaderCompression": "Compressed"
}
RLC_MODES: Pattern = {
    "ul-AM-RLC": Want("UplinkAm", {"sn-FieldLength": "SnLength"}),
    "dl-AM-RLC": Want("DownlinkAm", {"sn-FieldLength": "SnLength"}),
    "ul-UM-RLC": Want("UplinkUm", {"sn-FieldLength": "SnLength"}),
    "dl-UM-RLC": Want("DownlinkUm", {"sn-FieldLength": "SnLength"}),
}

NR_PDCP: Pattern = {
    "pdcp-SN-SizeUL": "UplinkSnLength",
    "pdcp-SN-SizeDL": "DownlinkSnLength",
    "integrityProtection": "Integrity",
    "cipheringDisabled": "CipheringDisabled",
    **COMPRESSION,
}
NR_BEARERS = Want(
    "NrBearers",
    {
        "srb-ToAddModList": Want("Srb", {"srb-Identity": "Id", "reestablishPDCP": "Reestablish"}),
        "drb-ToAddModList": Want(
            "Drb",
            {
                "drb-Identity": "Id",
                "reestablishPDCP": "Reestablish",
                "sdap-HeaderUL": "UplinkSdap",
                "sdap-HeaderDL": "DownlinkSdap",
                "pdcp-Config": Want("Pdcp", NR_PDCP),
            },
        ),
        "drb-ToReleaseList": "DrbDown",
        "securityConfig": Want(None, {**ALGORITHMS, "keyToUse": "KeyToUse"}),
    },
)
NR_FREQUENCY: Pattern = {
    "frequencyInfoDL": Want(None, {"absoluteFrequencySSB": "Arfcn", "absoluteFrequencyPointA": "PointA"})
}
NR_CELL_GROUP: Pattern = {
    "rlc-BearerToAddModList": Want(
        "Rlc",
        {
            "logicalChannelIdentity": "Lcid",
            "srb-Identity": "SrbId",
            "drb-Identity": "Id",
            "reestablishRLC": "Reestablish",
            **RLC_MODES,
        },
    ),
    "rlc-BearerToReleaseList": "RlcDown",
    "reconfigurationWithSync": Want(
        "Sync", {"physCellId": "Pci", "newUE-Identity": "Rnti", "sl-PathSwitchConfig": NOTHING, **NR_FREQUENCY}
    ),
    "sCellToAddModList": Want("Cell", {"sCellIndex": "Id", "sCellConfigDedicated": NOTHING, **NR_FREQUENCY}),
    "sCellToReleaseList": "CellDown",
    "spCellConfigDedicated|mac-CellGroupConfig|physicalCellGroupConfig": NOTHING,
}
OBJECTS: Pattern = {
    "measObjectToRemoveList(Ext)?": "ObjectDown",
    "measObjectToAddModList(Ext)?": Want(None, {"measObjectId": "ObjectUp", "measObject": NOTHING}),
}
NR_MEASUREMENTS = Want(
    "Measurements",
    {
        **OBJECTS,
        "reportConfigToRemoveList": "ReportDown",
        "reportConfigToAddModList": Want(
            "Report",
            {
                "reportConfigId": "Id",
                "periodical": Want(None, {"reportInterval": "Interval", "reportAmount": "Amount"}),
            },
        ),
        "measIdToRemoveList": "LinkDown",
        "measIdToAddModList": Want("Link", {"measId": "Id", "measObjectId": "Object", "reportConfigId": "ReportId"}),
    },
)
UNSEEN: Pattern = {"conditionalReconfiguration|ltm-Config|eutra-SCG|scg-Configuration": "Opaque"}
NR_CELLS: Pattern = {
    "radioBearerConfig": NR_BEARERS,
    "radioBearerConfig2": Want(NR_BEARERS.tag, NR_BEARERS.inside, "RadioBearerConfig"),
    "masterCellGroup": Want("MasterGroup", NR_CELL_GROUP, "CellGroupConfig"),
    "secondaryCellGroup": Want("SecondaryGroup", NR_CELL_GROUP, "CellGroupConfig"),
    "measConfig": NR_MEASUREMENTS,
    **UNSEEN,
}
SECONDARY_NODE = Want("SecondaryNode", NR_CELLS, "RRCReconfiguration")
NR_CONFIGURATION: Pattern = {
    **NR_CELLS,
    **NAS,
    **NCC,
    "fullConfig": "FullConfig",
    "keySetChangeIndicator": "FreshKey",
    "sk-Counter": "SecondaryCounter",
    "mrdc-SecondaryCellGroupConfig": Want(
        "SecondarySetup", {"mrdc-ReleaseAndAdd": "SecondaryDown", "nr-SCG": SECONDARY_NODE, **UNSEEN}
    ),
    "nr-SCG": SECONDARY_NODE,
}

LTE_DRB: Pattern = {
    "drb-Identity": "Id",
    "logicalChannelIdentity": "Lcid",
    "pdcp-Config": Want(
        "Pdcp", {"pdcp-SN-Size-v1130": "Sn15", "pdcp-SN-Size-v1310": "Sn18", "pdcp-SN-Size": "SnLength", **COMPRESSION}
    ),
    "ul-extended-RLC-LI-Field": "UplinkLongLi",
    "dl-extended-RLC-LI-Field": "DownlinkLongLi",
    "ul-extended-RLC-AM-SN": "UplinkLongSn",
    "dl-extended-RLC-AM-SN": "DownlinkLongSn",
    "rlc-BearerConfigSecondary": NOTHING,
    **RLC_MODES,
}
LTE_CONFIGURATION: Pattern = {
    "radioResourceConfigDedicated": Want(
        None, {"drb-ToAddModList": Want("Drb", LTE_DRB), "drb-ToReleaseList": "DrbDown"}
    ),
    "mobilityControlInfo": Want(
        "Sync", {"targetPhysCellId": "Pci", "dl-CarrierFreq": "Arfcn", "newUE-Identity": "Rnti", ".*V2X.*": NOTHING}
    ),
    "measConfig": Want("Measurements", OBJECTS),
    "fullConfig": "FullConfig",
    "keyChangeIndicator": "FreshKey",
    "sk-Counter": "SecondaryCounter",
    "nr-Config": Want(
        "SecondarySetup", {"endc-ReleaseAndAdd": "ReleaseAndAdd", "nr-SecondaryCellGroupConfig": SECONDARY_NODE}
    ),
    "nr-SecondaryCellGroupConfig": SECONDARY_NODE,
    "nr-RadioBearerConfig[12]": Want(NR_BEARERS.tag, NR_BEARERS.inside, "RadioBearerConfig"),
    **UNSEEN,
    **NAS,
    **NCC,
    **ALGORITHMS,
}

# By the message's name. The others are only named.
RRC_MESSAGES: Mapping[str, Pattern] = {
    "RRC(Connection|Setup)Request": TMSI,
    "RRC(Connection)?(Setup|Resume)Complete": {**NAS, **TMSI, "registered(MME|AMF)": Want(None, PLMNS)},
    "RRCEarlyData(Request|Complete)|[DU]LInformationTransfer": {**NAS, **TMSI},
    "RRC(Connection)?ReestablishmentRequest": OLD_CELL | {"physCellId": "Pci"},
    "RRC(Connection)?ResumeRequest1?": RESUME_IDS,
    "RRC(Connection)?Release": {
        "releaseCause": "Cause",
        "suspendConfig|rrc-InactiveConfig": Want("Suspend", {**RESUME_IDS, **NCC}),
        **RESUME_IDS,
        **NCC,
    },
    "SecurityModeCommand": ALGORITHMS,
    "RRCConnection(Setup|Reconfiguration|Resume|Reestablishment)": LTE_CONFIGURATION,
    "RRC(Setup|Reconfiguration|Resume|Reestablishment)": NR_CONFIGURATION,
    "SIB1|SystemInformationBlockType1": {"cellAccessRelatedInfo$": Want(None, PLMNS)},
}

# S1AP, NGAP and F1AP. An IE's name is that of its identifier.

IDS: Pattern = {
    "(?i)(eNB-UE-S1AP|RAN-UE-NGAP|gNB-DU-UE-F1AP)-ID": "RanId",
    "(?i)(Source)?(MME-UE-S1AP|AMF-UE-NGAP|gNB-CU-UE-F1AP)-ID": "CoreId",
}
PLACE: Pattern = {
    "TAI|GUAMI|GUMMEI-ID|UserLocationInformation": Want(
        None, {"(?i)plmnIdentity": "Plmn", "(?i)UserLocationInformation(N3IWF|W-AGF|TNGF|TWIF).*": "Non3gpp"}
    )
}
ADDRESS: Pattern = {"transportLayerAddress": "Address"}
TUNNELS: Pattern = {
    "(?i)(Additional)?UL-NGU-UP-TNLInformation": Want(None, {**ADDRESS, "gTP-TEID": "UplinkTeid"}),
    "(?i)(Additional)?DL(-NGU-UP-|QosFlowPer)TNLInformation": Want(None, {**ADDRESS, "gTP-TEID": "DownlinkTeid"}),
}


def _e_rabs(tag: str, teid: str) -> Want:
    return Want(
        None,
        {"e-RAB-ID": tag, "nAS-PDU": "Nas", "(dL-)?gTP-TEID" if tag == "Resource" else "gTP-TEID": teid, **ADDRESS},
    )


def _sessions(tag: str) -> Want:
    return Want(None, {"pDUSessionID": tag, "NAS-PDU": "Nas", **TUNNELS})


UE: Pattern = {
    **IDS,
    "NAS-PDU": "Nas",
    "NewAMF-UE-NGAP-ID": "NewCoreId",
    "E-RABToBeSetupList.*|E-RABToBeSwitchedULList": _e_rabs("Up", "UplinkTeid"),
    "E-RAB(SetupList.*|AdmittedList|ToBeSwitchedDLList)": _e_rabs("Up", "DownlinkTeid"),
    "E-RABToBeModifiedList.*": Want(
        None,
        {"e-RAB-ID": "Resource", "nAS-PDU": "Nas", "dL-GTP-TEID": "DownlinkTeid", "iE-Extensions": NOTHING, **ADDRESS},
    ),
    "E-RAB(toRelease|ToBeReleased|Released?|FailedTo(Setup|Resume))List.*": Want(None, {"e-RAB-ID": "Down"}),
    "PDUSessionResource(Setup|Admitted|ToBeSwitchedDL|Switched)List.*": _sessions("Up"),
    "PDUSessionResourceModifyListMod(Req|Res|Ind)": _sessions("Resource"),
    "PDUSessionResource(FailedTo(Setup|Resume)|Released|ToRelease)List.*": Want(None, {"pDUSessionID": "Down"}),
    "CriticalityDiagnostics|MME-UE-S1AP-ID-2": NOTHING,
}
ARRIVAL: Pattern = {**UE, **PLACE, "m-TMSI|fiveG-TMSI": "Tmsi"}
HANDOVER: Pattern = {**UE, "Source-?ToTarget-TransparentContainer": "Container"}
CONNECTIONS: Pattern = {"partOf.*": Want("Connection", IDS)}

# By the message's name, whose tag says what it does.
CORE_MESSAGES: Pattern = {
    "InitialUEMessage": Want("Initial", ARRIVAL),
    "UplinkNASTransport": Want("Uplink", {**IDS, "NAS-PDU": "Nas"}),
    "NASNonDeliveryIndication": Want("NonDelivery", UE),
    "InitialContextSetupRequest": Want("Other", {**UE, **PLACE}),
    "UEContextReleaseCommand": Want("ReleaseCommand", {**IDS, "radioNetwork": "Cause"}),
    "UEContextReleaseComplete": Want("ReleaseComplete", IDS),
    "UEContextSuspendRequest": Want("Suspend", IDS),
    "UEContextResumeRequest": Want("Resume", UE),
    "RRCInactiveTransitionReport": Want("Transition", {**IDS, "RRCState": "RrcState"}),
    "HandoverRequired": Want("HandoverRequired", HANDOVER),
    "HandoverRequest": Want("HandoverRequest", HANDOVER),
    "HandoverNotify": Want("HandoverNotify", {**IDS, **PLACE}),
    "PathSwitchRequest": Want("PathSwitch", {**UE, **PLACE}),
    "PathSwitchRequestAcknowledge": Want("PathSwitched", UE),
    "(NG)?Reset": Want("Reset", CONNECTIONS),
    "(S1|NG)SetupRequest": "Setup",
    "DownlinkNASTransport|InitialContextSetup(Response|Failure)|Handover(Command|RequestAcknowledge)"
    "|E-RAB.*|PDUSessionResource.*|UEContext(ResumeResponse|ModificationRequest)": Want("Other", UE),
}
CONTAINERS: Pattern = {
    **IDS,
    "oldgNB-DU-UE-F1AP-ID": "OldRanId",
    "RRCContainer-RRCSetupComplete": "SetupComplete",
    "RRCContainer": "Container",
    "SRBID": "SrbId",
    "C-RNTI": "Rnti",
}
F1_MESSAGES: Pattern = {
    "InitialULRRCMessageTransfer": Want("Initial", CONTAINERS),
    "ULRRCMessageTransfer": Want("Uplink", CONTAINERS),
    "UEContextReleaseCommand": Want("ReleaseCommand", CONTAINERS),
    "UEContextReleaseComplete": Want("ReleaseComplete", IDS),
    "DLRRCMessageTransfer|UEContext(Setup|Modification)(Request|Response|Confirm)": Want("Other", CONTAINERS),
    "Reset": Want("Reset", CONNECTIONS),
    "F1SetupRequest": "Setup",
}
