"""What a second walk picks up from RRC: cells, bands and algorithms. wanted.py explains the patterns."""

from collections.abc import Mapping

from .asn1_types import Type
from .table import UNREAD, Ref, Table
from .wanted import NOTHING, Pattern, Want

ALGORITHMS: Pattern = {"cipheringAlgorithm": "Ciphering", "integrityProtAlgorithm": "Integrity"}
NR_CELL: Pattern = {
    "physCellId": "Pci",
    "frequencyInfoDL": Want(None, {"absoluteFrequencySSB": "Arfcn", "frequencyBandList": "Band"}),
}
CELL_GROUP: Pattern = {
    "rlc-BearerToAddModList": Want(None, {"drb-Identity": "Id"}),
    "reconfigurationWithSync": Want("Sync", {"spCellConfigCommon": Want(None, NR_CELL)}),
    "sCellToAddModList": Want("Cell", {"sCellConfigCommon": Want(None, NR_CELL), "sCellConfigDedicated": NOTHING}),
    "spCellConfigDedicated|mac-CellGroupConfig|physicalCellGroupConfig": NOTHING,
}
NR_BEARERS: Pattern = {
    "drb-ToAddModList": Want(None, {"daps-Config": "Daps"}),
    "securityConfig": Want(None, {**ALGORITHMS, "keyToUse": "KeyToUse"}),
}
NR_CELLS: Pattern = {
    "radioBearerConfig": Want("NrBearers", NR_BEARERS),
    "radioBearerConfig2": Want("NrBearers", NR_BEARERS, "RadioBearerConfig"),
    "secondaryCellGroup": Want("SecondaryGroup", CELL_GROUP, "CellGroupConfig"),
    "measObjectNR": Want("NrFrequency", {"ssbFrequency": "Arfcn", "freqBandIndicatorNR": "Band"}),
    "measObjectEUTRA": Want("LteFrequency", {"carrierFreq": "Arfcn"}),
    "conditionalReconfiguration|ltm-Config": NOTHING,
}
SECONDARY_NODE = Want("SecondaryNode", NR_CELLS, "RRCReconfiguration")
NR_CONFIGURATION: Pattern = {
    **NR_CELLS,
    "masterCellGroup": Want("MasterGroup", CELL_GROUP, "CellGroupConfig"),
    "nr-SCG": SECONDARY_NODE,
}
LTE_CONFIGURATION: Pattern = {
    "mobilityControlInfo": Want("Sync", {"targetPhysCellId": "Pci", "dl-CarrierFreq": "Arfcn", ".*V2X.*": NOTHING}),
    "measObjectEUTRA": Want("LteFrequency", {"carrierFreq": "Arfcn"}),
    "measObjectNR": Want("NrFrequency", {"carrierFreq": "Arfcn"}),
    "nr-SecondaryCellGroupConfig": SECONDARY_NODE,
    "nr-RadioBearerConfig[12]": Want("NrBearers", NR_BEARERS, "RadioBearerConfig"),
    "securityConfigHO": Want(None, ALGORITHMS),
    "conditionalReconfiguration|scg-Configuration": NOTHING,
}
NR_BANDS: Pattern = {"freqBandIndicatorNR": "Band"}
NR_NEIGHBOURS: Pattern = {
    "interFreqCarrierFreqList$": Want(
        "NrFrequency", {"dl-CarrierFreq": "Arfcn", "frequencyBandList": Want(None, NR_BANDS)}
    ),
    "carrierFreqListEUTRA$": Want("LteFrequency", {"carrierFreq": "Arfcn"}),
}
LTE_NEIGHBOURS: Pattern = {
    "interFreqCarrierFreqList$": Want("LteFrequency", {"dl-CarrierFreq": "Arfcn"}),
    "carrierFreqListNR-r15$": Want("NrFrequency", {"carrierFreq": "Arfcn"}),
}
NR_REDIRECTION: Pattern = {
    "nr": Want("NrFrequency", {"carrierFreq": "Arfcn"}),
    "eutra": Want("LteFrequency", {"eutraFrequency": "Arfcn"}),
}

# By the technology and channel, and then by the message's name.
CELL_MESSAGES: Mapping[tuple[str, str], Mapping[str, Pattern]] = {
    ("lte", "DL-DCCH"): {"SecurityModeCommand": ALGORITHMS, "RRCConnection(Reconfiguration|Resume)": LTE_CONFIGURATION},
    ("lte", "BCCH-DL-SCH"): {
        "SystemInformationBlockType1": {"freqBandIndicator$": "Band"},
        "SystemInformation": LTE_NEIGHBOURS,
    },
    ("nb_iot", "DL-DCCH"): {"SecurityModeCommand": ALGORITHMS},
    ("nr", "DL-DCCH"): {
        "SecurityModeCommand": ALGORITHMS,
        "RRC(Reconfiguration|Resume)": NR_CONFIGURATION,
        "RRCRelease": {"redirectedCarrierInfo": Want(None, NR_REDIRECTION)},
    },
    ("nr", "UL-DCCH"): {
        "UECapabilityInformation": {"rat-Type": "Id", "ue-CapabilityRAT-Container": "Container"},
    },
    ("nr", "BCCH-DL-SCH"): {"SIB1": {"frequencyInfoDL": Want(None, NR_BANDS)}, "SystemInformation": NR_NEIGHBOURS},
}
# The messages that come with no channel around them.
CELL_TYPES: Mapping[str, Pattern] = {
    "RRCReconfiguration": NR_CONFIGURATION,
    "UE-NR-Capability": {"supportedBandListNR": Want(None, {"bandNR": "Band"})},
}


class CellTable(Table):
    """Some additions to the UE's capabilities have more members than the walker takes. None of them is wanted."""

    def _addition(self, asn1: Type, entry: str | list[str], pattern: Pattern) -> Ref:
        return UNREAD if isinstance(entry, list) and len(entry) > 56 else super()._addition(asn1, entry, pattern)
