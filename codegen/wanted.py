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
RESUME_IDS: Pattern = {"ResumeIdentity|truncatedResumeID|(Short)?I-RNTI(-Value)?": "ResumeId"}
TMSI: Pattern = {"m-TMSI|ng-5G-S-TMSI(-Part1)?": "Tmsi"}
# The first alternative of each CHOICE is `notUsed` or `release`.
COMPRESSION: Pattern = {
    "headerCompression": "HeaderCompression",
    "uplinkOnlyHeaderCompression|uplinkDataCompression|ethernetHeaderCompression": "OtherCompression",
}
# Later members of the same names only lengthen timers.
RLC_MODES: Pattern = {
    "ul-AM-RLC(-r13)?$": Want("UplinkAm", {"sn-FieldLength": "SnLength"}),
    "dl-AM-RLC(-r13)?$": Want("DownlinkAm", {"sn-FieldLength": "SnLength"}),
    "ul-UM-RLC(-r13)?$": Want("UplinkUm", {"sn-FieldLength": "SnLength"}),
    "dl-UM-RLC(-r13)?$": Want("DownlinkUm", {"sn-FieldLength": "SnLength", "t-Re(ordering|assembly)": "Timer"}),
    "reestablishRLC": "Reestablish",
}
NB_IOT_UM: Pattern = {
    "um-Bi-Directional-r15$": "BothUm",
    "um-Uni-Directional-UL-r15$": "UplinkUm",
    "um-Uni-Directional-DL-r15$": "DownlinkUm",
}

NR_PDCP: Pattern = {
    "pdcp-SN-SizeUL": "UplinkSnLength",
    "pdcp-SN-SizeDL": "DownlinkSnLength",
    "integrityProtection": "Integrity",
    "discardTimer": "DiscardTimer",
    "discardTimerExt": "ShortDiscardTimer",
    "t-Reordering": "Timer",
    "outOfOrderDelivery": "OutOfOrder",
    "cipheringDisabled": "CipheringDisabled",
    **COMPRESSION,
}
NR_BEARERS = Want(
    "NrBearers",
    {
        "srb-ToAddModList|srb[45]-ToAddMod": Want("Srb", {"srb-Identity": "Id", "reestablishPDCP": "Reestablish"}),
        "drb-ToAddModList": Want(
            "Drb",
            {
                "drb-Identity": "Id",
                "reestablishPDCP": "Reestablish",
                "eps-BearerIdentity": "EpsBearer",
                "pdu-Session": "Session",
                "defaultDRB": "DefaultDrb",
                "mappedQoS-FlowsToAdd": "FlowUp",
                "mappedQoS-FlowsToRelease": "FlowDown",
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
            "srb-Identity|servedRadioBearerSRB[45]": "SrbId",
            "drb-Identity": "Id",
            "t-ReassemblyExt": "LongTimer",
            "multicastRLC-BearerConfig": "Multicast",
            **RLC_MODES,
        },
    ),
    "rlc-BearerToReleaseList": "RlcDown",
    "reconfigurationWithSync": Want(
        "Sync", {"physCellId": "Pci", "newUE-Identity": "Rnti", "sl-PathSwitchConfig": NOTHING, **NR_FREQUENCY}
    ),
    "sCellToAddModList": Want("Cell", {"sCellIndex": "Id", "sCellConfigDedicated": NOTHING, **NR_FREQUENCY}),
    "sCellToReleaseList": "CellDown",
    "physicalCellGroupConfig": Want(None, {"cs-RNTI$": Want(None, {"setup": "OtherRnti"}), "mcs-C-RNTI$": "OtherRnti"}),
    "spCellConfigDedicated|mac-CellGroupConfig": NOTHING,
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
                "reportConfigNR-SL": NOTHING,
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
    "secondaryCellGroup": Want("SecondaryGroup", NR_CELL_GROUP, "CellGroupConfig"),
    "measConfig": NR_MEASUREMENTS,
    **UNSEEN,
}
SECONDARY_NODE = Want("SecondaryNode", {**NR_CELLS, "masterCellGroup": "Opaque"}, "RRCReconfiguration")
NR_CONFIGURATION: Pattern = {
    **NR_CELLS,
    "masterCellGroup": Want("MasterGroup", NR_CELL_GROUP, "CellGroupConfig"),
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
    "eps-BearerIdentity": "EpsBearer",
    "logicalChannelIdentity": "Lcid",
    "pdcp-Config": Want(
        "Pdcp",
        {
            "discardTimer": "DiscardTimer",
            "pdcp-SN-Size-v1130": "Sn15",
            "pdcp-SN-Size-v1310": "Sn18",
            "pdcp-SN-Size": "SnLength",
            "cipheringDisabled": "CipheringDisabled",
            **COMPRESSION,
        },
    ),
    "ul-extended-RLC-LI-Field": "UplinkLongLi",
    "dl-extended-RLC-LI-Field": "DownlinkLongLi",
    "ul-extended-RLC-AM-SN": "UplinkLongSn",
    "dl-extended-RLC-AM-SN": "DownlinkLongSn",
    "rlc-BearerConfigSecondary": NOTHING,
    **RLC_MODES,
    **NB_IOT_UM,
}
LTE_CONFIGURATION: Pattern = {
    "radioResourceConfigDedicated": Want(
        None,
        {
            "drb-ToAddModList": Want("Drb", LTE_DRB),
            "drb-ToReleaseList": "DrbDown",
            "semiPersistSchedC-RNTI": "OtherRnti",
        },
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
    "RRC(Connection)?ReestablishmentRequest": {
        "c-RNTI": "OldRnti",
        "physCellId": "Pci",
        "reestablishmentCause": "Failure",
        **TMSI,
    },
    "RRC(Connection)?ResumeRequest1?": RESUME_IDS,
    "RRC(Connection)?Release": {
        "releaseCause": "Cause",
        "redirectedCarrierInfo$": Want(None, {"geran|utra-[FT]DD|cdma2000-.*": "LegacyRat"}),
        "suspendConfig|rrc-InactiveConfig": Want("Suspend", {**RESUME_IDS, **NCC}),
        **RESUME_IDS,
        **NCC,
    },
    "MobilityFrom(EUTRA|NR)Command": {"targetRAT-Type$": "Id", "targetRAT-MessageContainer": "Container"},
    "DLDedicatedMessageSegment": {
        "segmentNumber": "Segment",
        "rrc-MessageSegmentContainer": "Container",
        "rrc-MessageSegmentType": "LastSegment",
    },
    "DLInformationTransferMRDC": {"dl-DCCH-MessageNR": "NrMessage", "dl-DCCH-MessageEUTRA": "LteMessage"},
    "SecurityModeCommand": ALGORITHMS,
    "RRCConnection(Setup|Reconfiguration|Resume|Reestablishment)": LTE_CONFIGURATION,
    "RRC(Setup|Reconfiguration|Resume|Reestablishment)": NR_CONFIGURATION,
    "SIB1|SystemInformationBlockType1": {
        "cellAccessRelatedInfo(-r13)?$": Want(None, PLMNS),
        "frequencyInfoDL$": Want(None, {"freqBandIndicatorNR": "Band"}),
        "uac-BarringForCommon|uac-BarringPerPLMN-List": "Barring",
    },
    "SystemInformation": {"ac-BarringInfo": Want(None, {"ac-BarringForMO-Data": "Barring"})},
}

# S1AP, NGAP and F1AP. An IE's name is that of its identifier.


def _message(tag: str, ies: Pattern) -> Want:
    """Other IEs are not looked into: some hold the identifiers of other UEs, cells and bearers."""
    return Want(tag, {**ies, "(?![Pp]rotocolIE).*": NOTHING})


ID_PAIR: Pattern = {
    "(?i)(eNB-UE-S1AP|RAN-UE-NGAP|gNB-DU-UE-F1AP)-ID": "RanId",
    "(?i)(Source)?(MME-UE-S1AP|AMF-UE-NGAP|gNB-CU-UE-F1AP)-ID": "CoreId",
}
IDS: Pattern = {**ID_PAIR, "UE-(S1AP|NGAP)-IDs": Want(None, ID_PAIR)}
PLACE: Pattern = {
    "TAI|GUAMI|GUMMEI-ID|UserLocationInformation": Want(
        None, {"(?i)plmn-?Identity": "Plmn", "(?i)UserLocationInformation(N3IWF|W-AGF|TNGF|TWIF).*": "Non3gpp"}
    )
}
ADDRESS: Pattern = {"transportLayerAddress": "Address"}
TUNNELS: Pattern = {
    ".*([Ff]orward|[Rr]edundant|[Mm]BS|UserPlaneFailure).*": NOTHING,
    "(?i)(Additional)?UL-?NGU-UP-TNLInformation": Want(None, {**ADDRESS, "gTP-TEID": "UplinkTeid"}),
    "(?i)(Additional)?DL(-NGU-UP-|QosFlowPer)TNLInformation": Want(None, {**ADDRESS, "gTP-TEID": "DownlinkTeid"}),
}


def _e_rabs(tag: str, teids: Pattern) -> Want:
    return Want(None, {"e-RAB-ID": tag, "nAS-PDU": "Nas", **ADDRESS, **teids})


def _sessions(tag: str) -> Want:
    return Want(None, {"pDUSessionID": tag, "NAS-PDU": "Nas", **TUNNELS})


UE: Pattern = {
    **IDS,
    "NAS-PDU": "Nas",
    "NewAMF-UE-NGAP-ID": "NewCoreId",
    "E-RABToBeSetupList.*|E-RABToBeSwitchedULList": _e_rabs("Up", {"gTP-TEID": "UplinkTeid"}),
    "E-RAB(SetupList.*|AdmittedList|ToBeSwitchedDLList)": _e_rabs("Up", {"gTP-TEID": "DownlinkTeid"}),
    "E-RABToBeModifiedList.*": _e_rabs("Resource", {"uL-GTP-TEID": "UplinkTeid", "dL-GTP-TEID": "DownlinkTeid"}),
    "E-RAB(toRelease|ToBeReleased|Released?|FailedTo(Setup|Resume))List.*": Want(None, {"e-RAB-ID": "Down"}),
    "PDUSessionResource(Setup|Admitted|ToBeSwitchedDL|Switched)List.*": _sessions("Up"),
    "PDUSessionResourceModifyListMod.*": _sessions("Resource"),
    "PDUSessionResource(FailedTo(Setup|Resume)|Released|ToRelease)List.*": Want(None, {"pDUSessionID": "Down"}),
}
ARRIVAL: Pattern = {**UE, **PLACE, "(FiveG-)?S-TMSI": Want(None, {"m-TMSI|fiveG-TMSI": "Tmsi"})}
HANDOVER: Pattern = {**UE, "Source-?ToTarget-TransparentContainer": "Container"}
CONNECTIONS: Pattern = {"ResetType": Want(None, {"partOf.*": Want("Connection", ID_PAIR)})}

# By the message's name, whose tag says what it does.
CORE_MESSAGES: Pattern = {
    "InitialUEMessage": _message("Initial", ARRIVAL),
    "UplinkNASTransport": _message("Uplink", UE),
    "NASNonDeliveryIndication": _message("NonDelivery", UE),
    "InitialContextSetupRequest": _message("Other", {**UE, **PLACE}),
    "UEContextReleaseCommand": _message("ReleaseCommand", {**IDS, "Cause": Want(None, {"radioNetwork": "Cause"})}),
    "UEContextReleaseComplete": _message("ReleaseComplete", IDS),
    "UEContextSuspendRequest": _message("Suspend", IDS),
    "UEContextResumeRequest": _message("Resume", UE),
    "RRCInactiveTransitionReport": _message("Transition", {**IDS, "RRCState": "RrcState"}),
    "HandoverRequired": _message("HandoverRequired", HANDOVER),
    "HandoverRequest": _message("HandoverRequest", HANDOVER),
    "HandoverNotify": _message("HandoverNotify", {**IDS, **PLACE}),
    "PathSwitchRequest": _message("PathSwitch", {**UE, **PLACE}),
    "PathSwitchRequestAcknowledge": _message("PathSwitched", UE),
    "(NG)?Reset": _message("Reset", CONNECTIONS),
    "(S1|NG)SetupRequest": "Setup",
    "DownlinkNASTransport|InitialContextSetup(Response|Failure)|Handover(Command|RequestAcknowledge)"
    "|E-RAB.*|PDUSessionResource.*|UEContext(ResumeResponse|ModificationRequest)": _message("Other", UE),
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
    "InitialULRRCMessageTransfer": _message("Initial", CONTAINERS),
    "ULRRCMessageTransfer": _message("Uplink", CONTAINERS),
    "UEContextReleaseCommand": _message("ReleaseCommand", CONTAINERS),
    "UEContextReleaseComplete": _message("ReleaseComplete", IDS),
    "DLRRCMessageTransfer|UEContext(Setup|Modification)(Request|Response|Confirm)": _message("Other", CONTAINERS),
    "Reset": _message("Reset", CONNECTIONS),
    "F1SetupRequest": "Setup",
}
