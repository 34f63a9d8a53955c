"""LTE and NB-IoT RRC (TS 36.331), with the NR part of EN-DC."""

from collections.abc import Sequence
from dataclasses import replace

from . import asn1, nr
from .asn1 import Value, Values
from .keys import kdf
from .link import DL, FR1, UL, Bearer, Nas
from .nas import Guti
from .radio import Radio


def _srb(identity: int) -> Values:
    default = ("defaultValue", 0)
    return {"srb-Identity": identity, "rlc-Config": default, "logicalChannelConfig": default}


def _drb(bearer: Bearer) -> Values:
    """The logical channel is the DRB identity plus 2, as far as those go."""
    pdcp: dict[str, Value] = {"discardTimer": bearer.discard and f"ms{bearer.discard}"}
    if bearer.rohc:
        pdcp["headerCompression"] = ("rohc", {"profiles": {"profile0x0002": True}})
    if bearer.acknowledged:
        longer = {15: {"pdcp-SN-Size-v1130": "len15bits"}, 18: {"pdcp-SN-Size-v1310": "len18bits"}}
        pdcp |= {"rlc-AM": {}, **longer.get(bearer.sn_bits, {})}
        rlc: Value = ("am", {})
    else:
        pdcp["rlc-UM"] = {"pdcp-SN-Size": f"len{bearer.sn_bits}bits"}
        size = {"sn-FieldLength": "size10"}
        rlc = (
            "um-Bi-Directional",
            {"ul-UM-RLC": size, "dl-UM-RLC": {**size, "t-Reordering": f"ms{bearer.reordering or 0}"}},
        )
    channel = {"logicalChannelIdentity": bearer.drb + 2} if bearer.drb <= 8 else {"logicalChannelIdentity-r15": 32}
    return {
        "eps-BearerIdentity": bearer.session,
        "drb-Identity": bearer.drb,
        "pdcp-Config": pdcp,
        "rlc-Config": rlc,
        "logicalChannelConfig": {},
        **channel,
    }


def _nested(reconfiguration: Values) -> Values:
    pdu = asn1.rrc("nr", "RRCReconfiguration", reconfiguration)
    return {"nr-Config": ("setup", {"nr-SecondaryCellGroupConfig": pdu})}


class Lte(Radio):
    rat = "lte"

    def connect(self, nas: Nas, guti: Guti | None) -> int:
        self._forget_connection()
        s_tmsi = guti and ("s-TMSI", {"mmec": guti.node & 0xFF, "m-TMSI": guti.tmsi})
        request = {"ue-Identity": s_tmsi or ("randomValue", self.rnti), "establishmentCause": "mo-Signalling"}
        self.send(UL, "rrcConnectionRequest", request, srb=0)
        srbs = [_srb(1) if self.rat == "lte" else {}]
        self.send(DL, "rrcConnectionSetup", {"radioResourceConfigDedicated": {"srb-ToAddModList": srbs}}, srb=0)
        return self.send(UL, "rrcConnectionSetupComplete", {"dedicatedInfoNAS": nas.pdu}, nas=nas)

    def transfer(self, direction: int, nas: Nas) -> int:
        name = "dlInformationTransfer" if direction == DL else "ulInformationTransfer"
        member = "dedicatedInfoType" if self.rat == "lte" else "dedicatedInfoNAS"
        return self.send(direction, name, {member: nas.pdu}, srb=self._nas_srb, nas=nas)

    def suspend(self) -> int:
        ies = {"releaseCause": "rrc-Suspend-v1320" if self.rat == "lte" else "rrc-Suspend"}
        return self.send(DL, "rrcConnectionRelease", {**ies, "resumeIdentity": self.setting.number})

    def measure(self, identity: int, arfcn: int, interval: str | None = None, amount: str = "r16") -> int:
        """As the secondary node configures it."""
        return self.reconfigure(_nested({"measConfig": nr.measurement(identity, arfcn, interval, amount)}))

    def _cell_group(self, arfcn: int, bearers: Sequence[Bearer] = ()) -> Values:
        group = {
            "cellGroupId": 1,
            "rlc-BearerToAddModList": [nr.rlc_bearer(bearer) for bearer in bearers] or None,
            "spCellConfig": nr.special_cell(500, self.rnti + 0x1000, arfcn),
        }
        return _nested({"secondaryCellGroup": group})

    def add_secondary_cell(self, arfcn: int) -> int:
        return self.reconfigure(self._cell_group(arfcn))

    def release_secondary_cell(self) -> int:
        return self.reconfigure({"nr-Config": ("release", 0)})

    def _addition(self, bearers: Sequence[Bearer]) -> Values:
        master = [_drb(bearer) for bearer in bearers if not bearer.secondary]
        config = {"srb-ToAddModList": None if self.bearers else [_srb(2)], "drb-ToAddModList": master or None}
        ies: Values = {"radioResourceConfigDedicated": config}
        secondary = [bearer for bearer in bearers if bearer.secondary]
        if not (secondary and self.protection):
            return ies
        counter = 1
        self.secondary = replace(
            self.protection, five_g=True, root=kdf(self.protection.root, 0x1C, counter.to_bytes(2))
        )
        security = {"securityAlgorithmConfig": self._algorithms(self.secondary), "keyToUse": "secondary"}
        nr_bearers = {"drb-ToAddModList": list(map(nr.drb, secondary)), "securityConfig": security}
        encoded = asn1.rrc("nr", "RadioBearerConfig", nr_bearers)
        return {**ies, **self._cell_group(FR1, secondary), "sk-Counter": counter, "nr-RadioBearerConfig1": encoded}

    def _mobility(self, pci: int, rnti: int, arfcn: int) -> Values:
        target = {"targetPhysCellId": pci, "carrierFreq": {"dl-CarrierFreq": arfcn}, "newUE-Identity": rnti}
        security = {"handoverType": {"nextHopChainingCount": self._ncc}}
        return {"mobilityControlInfo": target, "securityConfigHO": security}

    def _resumed_bearers(self) -> Values:
        drbs = [{"drb-Identity": bearer.drb} for bearer in self.bearers]
        return {"radioResourceConfigDedicated": {"drb-ToAddModList": drbs or None}}

    def _resume_request(self) -> Values:
        return {"resumeIdentity" if self.rat == "lte" else "resumeID": self.setting.number, "resumeCause": "mo-Data"}


class NbIot(Lte):
    rat = "nb-iot"

    def handover(self, arfcn: int | None = None, vertical: bool = False) -> int:
        """NB-IoT has none."""
        return self.recording.last

    def _addition(self, bearers: Sequence[Bearer]) -> Values:
        drbs = [
            {
                "eps-BearerIdentity": b.session,
                "drb-Identity": b.drb,
                "pdcp-Config": {},
                "logicalChannelIdentity": b.drb + 3,
            }
            for b in bearers
        ]
        return {"radioResourceConfigDedicated": {"drb-ToAddModList": drbs}}
