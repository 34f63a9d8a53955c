"""NR RRC (TS 38.331)."""

from collections.abc import Sequence

from .asn1 import Values
from .link import DL, UL, Bearer, Nas
from .nas import Guti
from .radio import Radio

# The first NR-ARFCN of FR2 (TS 38.104 5.4.2.1).
FIRST_FR2 = 2_016_667


def _cell(pci: int, arfcn: int) -> Values:
    band, spacing = (257, "kHz120") if arfcn >= FIRST_FR2 else (78, "kHz30")
    frequency = {
        "absoluteFrequencySSB": arfcn,
        "frequencyBandList": [band],
        "absoluteFrequencyPointA": arfcn - 240,
        "scs-SpecificCarrierList": [{"subcarrierSpacing": spacing, "carrierBandwidth": 66}],
    }
    return {"physCellId": pci, "downlinkConfigCommon": {"frequencyInfoDL": frequency}}


def special_cell(pci: int, rnti: int, arfcn: int) -> Values:
    return {"reconfigurationWithSync": {"spCellConfigCommon": _cell(pci, arfcn), "newUE-Identity": rnti}}


def measurement(identity: int, arfcn: int, interval: str | None, amount: str) -> Values:
    spacing = "kHz120" if arfcn >= FIRST_FR2 else "kHz30"
    target = {"ssbFrequency": arfcn, "ssbSubcarrierSpacing": spacing}
    config: Values = {"measObjectToAddModList": [{"measObjectId": identity, "measObject": target}]}
    if interval is None:
        return config
    report = {"reportType": ("periodical", {"reportInterval": interval, "reportAmount": amount})}
    return {
        **config,
        "reportConfigToAddModList": [{"reportConfigId": 7, "reportConfig": report}],
        "measIdToAddModList": [{"measId": 9, "measObjectId": identity, "reportConfigId": 7}],
    }


def drb(bearer: Bearer, first: bool = True) -> Values:
    """The `first` bearer of a PDU session is its default one."""
    size = f"len{bearer.sn_bits}bits"
    pdcp = {
        "discardTimer": bearer.discard and f"ms{bearer.discard}",
        "pdcp-SN-SizeUL": size,
        "pdcp-SN-SizeDL": size,
        "headerCompression": ("rohc", {"profiles": {"profile0x0002": True}}) if bearer.rohc else None,
        "integrityProtection": "enabled" if bearer.integrity else None,
    }
    sdap = {
        "pdu-Session": bearer.session,
        "sdap-HeaderDL": "present" if bearer.has_sdap(DL) else "absent",
        "sdap-HeaderUL": "present" if bearer.has_sdap(UL) else "absent",
        "defaultDRB": first,
        "mappedQoS-FlowsToAdd": [bearer.qfi or (1 if first else bearer.drb)],
    }
    association = ("eps-BearerIdentity", bearer.session) if bearer.secondary else ("sdap-Config", sdap)
    config = {"drb": pdcp, "t-Reordering": bearer.reordering and f"ms{bearer.reordering}"}
    return {"cnAssociation": association, "drb-Identity": bearer.drb, "pdcp-Config": config}


def rlc_bearer(bearer: Bearer) -> Values:
    """The logical channel is the DRB identity plus 3."""
    size = {"sn-FieldLength": f"size{bearer.sn_bits if bearer.acknowledged else 12}"}
    am = ("am", {"ul-AM-RLC": size, "dl-AM-RLC": size})
    um = (
        "um-Bi-Directional",
        {"ul-UM-RLC": size, "dl-UM-RLC": {**size, "t-Reassembly": f"ms{bearer.reordering or 0}"}},
    )
    return {
        "logicalChannelIdentity": bearer.drb + 3,
        "servedRadioBearer": ("drb-Identity", bearer.drb),
        "rlc-Config": am if bearer.acknowledged else um,
    }


def _srb(identity: int) -> Values:
    return {"logicalChannelIdentity": identity, "servedRadioBearer": ("srb-Identity", identity)}


class Nr(Radio):
    rat = "nr"

    def connect(self, nas: Nas, guti: Guti | None) -> int:
        self._forget_connection()
        identity = ("ng-5G-S-TMSI-Part1", guti.s_tmsi % 2**39) if guti else ("randomValue", self.rnti)
        request = {"ue-Identity": identity, "establishmentCause": "mo-Signalling"}
        self.send(UL, "rrcSetupRequest", request, srb=0)
        setup = {
            "radioBearerConfig": {"srb-ToAddModList": [{"srb-Identity": 1}]},
            "masterCellGroup": {"rlc-BearerToAddModList": [_srb(1)]},
        }
        self.send(DL, "rrcSetup", setup, srb=0)
        rest = guti and ("ng-5G-S-TMSI-Part2", guti.s_tmsi >> 39)
        return self.send(UL, "rrcSetupComplete", {"dedicatedNAS-Message": nas.pdu, "ng-5G-S-TMSI-Value": rest}, nas=nas)

    def transfer(self, direction: int, nas: Nas) -> int:
        name = "dlInformationTransfer" if direction == DL else "ulInformationTransfer"
        return self.send(direction, name, {"dedicatedNAS-Message": nas.pdu}, srb=self._nas_srb, nas=nas)

    def suspend(self) -> int:
        number = self.setting.number
        config = {"fullI-RNTI": number, "shortI-RNTI": number, "nextHopChainingCount": self._ncc}
        return self.send(DL, "rrcRelease", {"suspendConfig": config})

    def measure(self, identity: int, arfcn: int, interval: str | None = None, amount: str = "r16") -> int:
        return self.reconfigure({"measConfig": measurement(identity, arfcn, interval, amount)})

    def add_secondary_cell(self, arfcn: int) -> int:
        cell = {"sCellIndex": 1, "sCellConfigCommon": _cell(500, arfcn)}
        return self.reconfigure({"masterCellGroup": {"sCellToAddModList": [cell]}})

    def _addition(self, bearers: Sequence[Bearer]) -> Values:
        firsts = {bearer.session: bearer for bearer in reversed([*self.bearers, *bearers])}
        drbs = [drb(bearer, firsts[bearer.session] == bearer) for bearer in bearers]
        srbs, channels = (None, []) if self.bearers else ([{"srb-Identity": 2}], [_srb(2)])
        return {
            "radioBearerConfig": {"srb-ToAddModList": srbs, "drb-ToAddModList": drbs},
            "masterCellGroup": {"rlc-BearerToAddModList": [*channels, *map(rlc_bearer, bearers)]},
        }

    def _reestablished(self, srbs: Sequence[int]) -> Values:
        drbs = [{"drb-Identity": bearer.drb, "reestablishPDCP": "true"} for bearer in self.bearers]
        kept = [{"srb-Identity": srb, "reestablishPDCP": "true"} for srb in srbs if srb == 1 or drbs]
        return {"srb-ToAddModList": kept or None, "drb-ToAddModList": drbs or None}

    def _mobility(self, pci: int, rnti: int, arfcn: int) -> Values:
        channels = [
            {"logicalChannelIdentity": lcid, "reestablishRLC": "true"}
            for lcid in [*range(1, self._nas_srb + 1), *(bearer.drb + 3 for bearer in self.bearers)]
        ]
        return {
            "radioBearerConfig": self._reestablished([1, 2]),
            "masterCellGroup": {"rlc-BearerToAddModList": channels, "spCellConfig": special_cell(pci, rnti, arfcn)},
            "masterKeyUpdate": {"nextHopChainingCount": self._ncc},
        }

    def _resumed_bearers(self) -> Values:
        return {"radioBearerConfig": self._reestablished([2])}

    def _resume_request(self) -> Values:
        return {"resumeIdentity": self.setting.number, "resumeCause": "mo-Data"}
