"""S1AP (TS 36.413) and NGAP (TS 38.413) over SCTP, with their GTP-U tunnels."""

from abc import abstractmethod
from collections.abc import Sequence

from . import asn1, net
from .asn1 import Value, Values
from .keys import NasContext
from .link import DL, UL, Bearer, Link, Nas, Setting
from .nas import Guti, bcd, plmn_octets

NORMAL_RELEASE = ("nas", "normal-release")
HANDED_OVER = ("radioNetwork", "successful-handover")
GATEWAY = "10.0.0.2"


class Ran(Link):
    """`node` numbers the base station. `ran_id` and `core_id` are the connection's identifiers."""

    protocol: str
    port: int
    ppid: int
    core: str

    def __init__(self, setting: Setting, five_g: bool) -> None:
        super().__init__(setting, five_g)
        self.node = 1
        self.ran_id = self.core_id = 0
        # A node may give the same identifiers to each connection.
        self.reuses_ids = False
        self.sessions: list[int] = []
        self._radio_key = bytes(32)
        self._has_context = False

    @property
    def host(self) -> str:
        return f"10.0.{1 + self.five_g}.{self.node}"

    @property
    def association(self) -> net.Association:
        return self.recording.association(self.host, self.core, self.port, self.ppid)

    def encode(self, message: str, ies: Values | None = None) -> bytes:
        return asn1.application(self.protocol, message, ies or {}, self._defaults())

    def send(self, direction: int, message: str, ies: Values | None = None) -> int:
        """Any message, by its ASN.1 name. The identifiers and other mandatory IEs are filled in."""
        return self.recording.add_sctp(self.association, direction, self.encode(message, ies))

    def connect(self, nas: Nas, guti: Guti | None) -> int:
        if not (self.reuses_ids and self.ran_id):
            self.ran_id = (self.ran_id or self.setting.number) + 0x10000
            self.core_id = (self.core_id or self.setting.number) + 0x100000
        self.sessions, self._has_context = [], False
        cause = "mo-Signalling"
        return self.send(UL, "InitialUEMessage", {"NAS-PDU": nas.pdu, **self._initial(guti, cause)})

    def transfer(self, direction: int, nas: Nas) -> int:
        message = "DownlinkNASTransport" if direction == DL else "UplinkNASTransport"
        return self.send(direction, message, {"NAS-PDU": nas.pdu})

    def secure(self, context: NasContext, count: int, ciphering: int, integrity: int) -> int:
        self._radio_key = context.radio_key(count)
        return self.recording.last

    def add_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        new = sorted({bearer.session for bearer in bearers} - set(self.sessions))
        if not new:
            return super().add_bearers(bearers, nas)
        self.sessions += new
        frame = self._set_up(new, nas.pdu if nas else None)
        self._has_context = True
        return frame

    def release_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        gone = sorted({bearer.session for bearer in bearers})
        self.sessions = [session for session in self.sessions if session not in gone]
        return self._tear_down(gone, nas.pdu if nas else None)

    def release(self, cause: Value = NORMAL_RELEASE) -> int:
        frame = self.send(DL, "UEContextReleaseCommand", {"Cause": cause})
        self.send(UL, "UEContextReleaseComplete")
        return frame

    def _move(self) -> None:
        self.node, self.ran_id = self.node + 1, self.ran_id + 0x10000

    def path_switch(self) -> int:
        """An X2 or Xn handover to the next node, as the core sees it."""
        self._move()
        request, acknowledge = self._switch_lists()
        frame = self.send(UL, "PathSwitchRequest", request)
        self.send(DL, "PathSwitchRequestAcknowledge", acknowledge)
        return frame

    def handover(self) -> int:
        """An S1 or N2 handover to the next node, under new identifiers on both sides."""
        source = (self.node, self.ran_id, self.core_id)
        to_target, to_source = self._containers()
        frame = self.send(UL, "HandoverRequired", {**to_target, **self._required()})
        self._move()
        self.core_id += 0x100000
        target = (self.node, self.ran_id, self.core_id)
        request, acknowledge = self._handover_lists()
        self.send(DL, "HandoverRequest", {**to_target, **request})
        self.send(UL, "HandoverRequestAcknowledge", {**to_source, **acknowledge})
        self.node, self.ran_id, self.core_id = source
        self.send(DL, "HandoverCommand", to_source)
        self.node, self.ran_id, self.core_id = target
        self.send(UL, "HandoverNotify")
        self.node, self.ran_id, self.core_id = source
        self.release(HANDED_OVER)
        self.node, self.ran_id, self.core_id = target
        return frame

    def _tunnel(self, direction: int, session: int) -> Values:
        """The end that receives data in `direction`."""
        host, node = (self.host, self.node) if direction == DL else (GATEWAY, 0)
        teid = node << 24 | self.setting.number << 4 | session
        return {"transportLayerAddress": net.address(host), "gTP-TEID": teid}

    def data(self, direction: int, bearer: Bearer, sdu: bytes) -> int:
        source, destination = (GATEWAY, self.host) if direction == DL else (self.host, GATEWAY)
        container = bytes([(direction == UL) << 4, 1]) if self.five_g else b""
        teid = self._tunnel(direction, bearer.session)["gTP-TEID"]
        return self.recording.add(net.gtp_u(source, destination, teid, sdu, container))

    def _plmn(self) -> bytes:
        """TS 36.413 9.2.3.8 keeps the digits in order, which differs from NAS for a 3-digit MNC."""
        plmn = self.setting.plmn
        return bcd(plmn.replace("-", "")) if len(plmn) == 7 else plmn_octets(plmn)

    def _rrc_containers(self, rat: str) -> tuple[bytes, bytes]:
        """They name the UE, so that no two handovers look alike."""
        mark = self.setting.number & 0xFFFF
        if rat == "nr":
            reconfiguration = asn1.rrc(rat, "RRCReconfiguration", {})
            command = {"handoverCommandMessage": reconfiguration}
            context: Values = {"sourceConfig": {"rrcReconfiguration": reconfiguration}}
            context = {**context, "as-Context": {"reestablishmentInfo": {"targetCellShortMAC-I": mark}}}
        else:
            message: Values = {"message": ("rrcConnectionReconfiguration", {})}
            command = {"handoverCommandMessage": asn1.rrc(rat, "DL-DCCH-Message", message)}
            context = {"as-Context": {"reestablishmentInfo": {"targetCellShortMAC-I": mark}}}
        return (
            asn1.inter_node(rat, "HandoverPreparationInformation", context),
            asn1.inter_node(rat, "HandoverCommand", command),
        )

    def _container(self, name: str, value: Values) -> bytes:
        return asn1.container(self.protocol, name, value, self._defaults())

    @abstractmethod
    def _defaults(self) -> Values: ...

    @abstractmethod
    def _initial(self, guti: Guti | None, cause: str) -> Values: ...

    @abstractmethod
    def _set_up(self, sessions: list[int], nas: bytes | None) -> int: ...

    @abstractmethod
    def _tear_down(self, sessions: list[int], nas: bytes | None) -> int: ...

    @abstractmethod
    def _switch_lists(self) -> tuple[Values, Values]: ...

    @abstractmethod
    def _containers(self) -> tuple[Values, Values]: ...

    @abstractmethod
    def _required(self) -> Values: ...

    @abstractmethod
    def _handover_lists(self) -> tuple[Values, Values]: ...


class S1ap(Ran):
    protocol, port, ppid, core = "S1AP", 36412, 18, "10.0.0.1"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, five_g=False)

    def _defaults(self) -> Values:
        return {
            "ENB-UE-S1AP-ID": self.ran_id,
            "MME-UE-S1AP-ID": self.core_id,
            "PLMNidentity": self._plmn(),
            "TAC": 1,
            "CellIdentity": self.node << 8,
            "QCI": 9,
            "PriorityLevel": 15,
            "BitRate": 10**8,
            "SecurityKey": self._radio_key,
        }

    def _initial(self, guti: Guti | None, cause: str) -> Values:
        s_tmsi = guti and {"mMEC": guti.node & 0xFF, "m-TMSI": guti.tmsi}
        return {"S-TMSI": s_tmsi, "RRC-Establishment-Cause": cause}

    def _items(self, direction: int, sessions: list[int]) -> list[Values]:
        return [{"e-RAB-ID": ebi, **self._tunnel(direction, ebi)} for ebi in sessions]

    def _set_up(self, sessions: list[int], nas: bytes | None) -> int:
        items = self._items(UL, sessions)
        items[0] = {**items[0], "nAS-PDU": nas}
        procedure, kind = ("E-RABSetup", "Bearer") if self._has_context else ("InitialContextSetup", "Ctxt")
        frame = self.send(DL, f"{procedure}Request", {f"E-RABToBeSetupList{kind}SUReq": items})
        self.send(UL, f"{procedure}Response", {f"E-RABSetupList{kind}SURes": self._items(DL, sessions)})
        return frame

    def _tear_down(self, sessions: list[int], nas: bytes | None) -> int:
        items = [{"e-RAB-ID": ebi} for ebi in sessions]
        frame = self.send(DL, "E-RABReleaseCommand", {"E-RABList": items, "NAS-PDU": nas})
        self.send(UL, "E-RABReleaseResponse", {"E-RABReleaseListBearerRelComp": items})
        return frame

    def _switch_lists(self) -> tuple[Values, Values]:
        return {"E-RABToBeSwitchedDLList": self._items(DL, self.sessions)}, {}

    def _containers(self) -> tuple[Values, Values]:
        preparation, command = self._rrc_containers("lte")
        there = self._container("SourceeNB-ToTargeteNB-TransparentContainer", {"rRC-Container": preparation})
        back = self._container("TargeteNB-ToSourceeNB-TransparentContainer", {"rRC-Container": command})
        return {"Source-ToTarget-TransparentContainer": there}, {"Target-ToSource-TransparentContainer": back}

    def _required(self) -> Values:
        return {"TargetID": {"global-ENB-ID": {"eNB-ID": self.node + 1}}}

    def _handover_lists(self) -> tuple[Values, Values]:
        request = {"E-RABToBeSetupListHOReq": self._items(UL, self.sessions)}
        return request, {"E-RABAdmittedList": self._items(DL, self.sessions)}


class Ngap(Ran):
    protocol, port, ppid, core = "NGAP", 38412, 60, "10.0.0.5"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, five_g=True)
        # An N3IWF's location of the UE, for non-3GPP access.
        self.untrusted = False

    def _defaults(self) -> Values:
        address = {"iPAddress": net.address("192.0.2.7"), "portNumber": 500}
        n3iwf = ("userLocationInformationN3IWF-with-PortNumber", address)
        return {
            "RAN-UE-NGAP-ID": self.ran_id,
            "AMF-UE-NGAP-ID": self.core_id,
            "PLMNIdentity": self._plmn(),
            "TAC": 1,
            "UserLocationInformation": n3iwf if self.untrusted else ("userLocationInformationNR", {}),
            "NRCellIdentity": self.node << 14,
            "SST": 1,
            "FiveQI": 9,
            "QosFlowIdentifier": 1,
            "BitRate": 10**8,
            "SecurityKey": self._radio_key,
        }

    def _initial(self, guti: Guti | None, cause: str) -> Values:
        s_tmsi = guti and {
            "aMFSetID": guti.node >> 6 & 0x3FF,
            "aMFPointer": guti.node & 0x3F,
            "fiveG-TMSI": guti.tmsi,
        }
        return {"FiveG-S-TMSI": s_tmsi, "RRCEstablishmentCause": cause}

    def _requests(self, transfer: str, sessions: list[int]) -> list[Values]:
        return [
            {"pDUSessionID": psi, transfer: {"UPTransportLayerInformation": self._tunnel(UL, psi)}} for psi in sessions
        ]

    def _answers(self, transfer: str) -> list[Values]:
        return [
            {"pDUSessionID": psi, transfer: {"dL-NGU-UP-TNLInformation": self._tunnel(DL, psi)}}
            for psi in self.sessions
        ]

    def _set_up(self, sessions: list[int], nas: bytes | None) -> int:
        items = self._requests("pDUSessionResourceSetupRequestTransfer", sessions)
        if self._has_context:
            procedure, kind, beside = "PDUSessionResourceSetup", "SU", None
            items[0] = {**items[0], "pDUSessionNAS-PDU": nas}
        else:
            procedure, kind, beside = "InitialContextSetup", "Cxt", nas
        ies = {f"PDUSessionResourceSetupList{kind}Req": items, "NAS-PDU": beside}
        frame = self.send(DL, f"{procedure}Request", ies)
        answers = [
            {
                "pDUSessionID": psi,
                "pDUSessionResourceSetupResponseTransfer": {
                    "dLQosFlowPerTNLInformation": {"uPTransportLayerInformation": self._tunnel(DL, psi)}
                },
            }
            for psi in sessions
        ]
        self.send(UL, f"{procedure}Response", {f"PDUSessionResourceSetupList{kind}Res": answers})
        return frame

    def add_bearers(self, bearers: Sequence[Bearer], nas: Nas | None) -> int:
        if bearers or self._has_context:
            return super().add_bearers(bearers, nas)
        self._has_context = True
        frame = self.send(DL, "InitialContextSetupRequest", {"NAS-PDU": nas and nas.pdu})
        self.send(UL, "InitialContextSetupResponse")
        return frame

    def _tear_down(self, sessions: list[int], nas: bytes | None) -> int:
        items = [{"pDUSessionID": psi} for psi in sessions]
        ies = {"PDUSessionResourceToReleaseListRelCmd": items, "NAS-PDU": nas}
        frame = self.send(DL, "PDUSessionResourceReleaseCommand", ies)
        self.send(UL, "PDUSessionResourceReleaseResponse", {"PDUSessionResourceReleasedListRelRes": items})
        return frame

    def _identities(self) -> list[Values]:
        return [{"pDUSessionID": psi} for psi in self.sessions]

    def _switch_lists(self) -> tuple[Values, Values]:
        request = {"PDUSessionResourceToBeSwitchedDLList": self._answers("pathSwitchRequestTransfer")}
        return request, {"PDUSessionResourceSwitchedList": self._identities()}

    def _containers(self) -> tuple[Values, Values]:
        preparation, command = self._rrc_containers("nr")
        name = "{}NGRANNode-To{}NGRANNode-TransparentContainer"
        there = self._container(name.format("Source", "Target"), {"rRCContainer": preparation})
        back = self._container(name.format("Target", "Source"), {"rRCContainer": command})
        return {"SourceToTarget-TransparentContainer": there}, {"TargetToSource-TransparentContainer": back}

    def _required(self) -> Values:
        target = {"globalRANNodeID": {"gNB-ID": self.node + 1}}
        return {"TargetID": target, "PDUSessionResourceListHORqd": self._identities()}

    def _handover_lists(self) -> tuple[Values, Values]:
        request = {"PDUSessionResourceSetupListHOReq": self._requests("handoverRequestTransfer", self.sessions)}
        return request, {"PDUSessionResourceAdmittedList": self._answers("handoverRequestAcknowledgeTransfer")}
