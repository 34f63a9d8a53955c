"""Random S1AP, NGAP and F1AP messages, and what they say, worked out from pycrate's values."""

import ipaddress
import re
from collections.abc import Iterator
from functools import cache

from codegen.asn1_types import Type, definitions, ie_names, type_name
from oracle.case import Case, fact, option
from oracle.random_value import LATER_IE, RandomValues, Value

OUTCOMES = ("InitiatingMessage", "SuccessfulOutcome", "UnsuccessfulOutcome")
RAN_IDS = ("eNB-UE-S1AP-ID", "RAN-UE-NGAP-ID", "rAN-UE-NGAP-ID", "gNB-DU-UE-F1AP-ID")
CORE_IDS = ("MME-UE-S1AP-ID", "mME-UE-S1AP-ID", "AMF-UE-NGAP-ID", "aMF-UE-NGAP-ID", "gNB-CU-UE-F1AP-ID")
SOURCE_IDS = ("SourceMME-UE-S1AP-ID", "SourceAMF-UE-NGAP-ID")

# The messages that are followed, with their kind.
COMMON = {"UEContextReleaseCommand": "ReleaseCommand", "UEContextReleaseComplete": "ReleaseComplete", "Reset": "Reset"}
CORE = {
    **COMMON,
    **dict.fromkeys(("S1SetupRequest", "NGSetupRequest"), "Setup"),
    **{name: name for name in ("HandoverRequired", "HandoverRequest", "HandoverNotify", "PathSwitchRequest")},
    "NGReset": "Reset",
    "InitialUEMessage": "Initial",
    "UEContextSuspendRequest": "Suspend",
    "UEContextResumeRequest": "Resume",
    "NASNonDeliveryIndication": "NasNonDelivery",
}
CORE_OTHER = (
    "(Up|Down)linkNASTransport|InitialContextSetup.*|HandoverCommand|(Handover|PathSwitch)RequestAcknowledge|E-RAB.*"
    "|PDUSessionResource.*|UEContext(ResumeResponse|ModificationRequest)|RRCInactiveTransitionReport"
)
F1 = {**COMMON, "F1SetupRequest": "Setup", "InitialULRRCMessageTransfer": "Initial"}
F1_OTHER = "[DU]LRRCMessageTransfer|UEContext(Setup|Modification)(Request|Response|Confirm)"
UPLINK = ("InitialUEMessage", "UplinkNASTransport", "InitialULRRCMessageTransfer", "ULRRCMessageTransfer")
# The messages that say where the UE is, or which node serves it.
PLACED = ("InitialUEMessage", "InitialContextSetupRequest", "HandoverNotify", "PathSwitchRequest")

# What each list does to its E-RABs or PDU sessions, and which way the tunnel of an E-RAB carries data.
LISTS = {
    name: effect
    for effect, names in {
        ("ResourceUp", "Uplink"): "E-RABToBeSetupListHOReq E-RABToBeSetupListBearerSUReq E-RABToBeSetupListCtxtSUReq "
        "E-RABToBeSwitchedULList",
        ("ResourceUp", "Downlink"): "E-RABAdmittedList E-RABToBeSwitchedDLList E-RABSetupListBearerSURes "
        "E-RABSetupListCtxtSURes",
        ("", "Uplink"): "E-RABToBeModifiedListBearerModReq",
        ("", "Downlink"): "E-RABToBeModifiedListBearerModInd",
        ("ResourceUp", ""): "~SetupListHOReq ~SetupListCxtReq ~SetupListCxtRes ~SetupListSUReq ~SetupListSURes "
        "~AdmittedList ~ToBeSwitchedDLList ~SwitchedList",
        ("", ""): "~ModifyListModReq ~ModifyListModRes ~ModifyListModInd ~ModifyListModCfm",
        ("ResourceDown", ""): "E-RABtoReleaseListHOCmd E-RABFailedToSetupListHOReqAck E-RABToBeReleasedList "
        "E-RABFailedToSetupListBearerSURes E-RABReleaseListBearerRelComp E-RABFailedToSetupListCtxtSURes "
        "E-RABReleasedList E-RABToBeReleasedListBearerModConf E-RABFailedToResumeListResumeReq "
        "E-RABFailedToResumeListResumeRes ~ToReleaseListHOCmd ~FailedToSetupListHOAck ~FailedToSetupListCxtRes "
        "~FailedToSetupListCxtFail ~FailedToSetupListPSReq ~ReleasedListPSAck ~ToReleaseListRelCmd "
        "~ReleasedListRelRes ~FailedToSetupListSURes ~FailedToResumeListRESReq ~FailedToResumeListRESRes "
        "~ReleasedListNot",
    }.items()
    for name in names.replace("~", "PDUSessionResource").split()
}
# Tunnels that carry forwarded, duplicated or multicast data, or that have failed.
SIDE_TUNNELS = re.compile("[Ff]orward|[Rr]edundant|[Mm]BS|UserPlaneFailure|E-RABAdmittedList/.*L-.TP-TEID")

Path = tuple[str, ...]


class Nas(bytes):
    """A value of the type NAS-PDU, wherever the generator has put it."""


class Protocol(RandomValues):
    def __init__(self, family: str, seed: int) -> None:
        super().__init__(f"{family} {seed}")
        self.hooks = {"NAS-PDU": lambda _: Nas(self.octets()), "TransportLayerAddress": self._address}
        self.hooks |= dict.fromkeys(("E-RAB-ID", "SRBID"), lambda asn1: self.random.randint(0, asn1._const_val.ub))
        self.family = family
        self.ie_names = ie_names(family.upper())
        descriptions = definitions(family.upper(), "PDU_Descriptions")
        self.pdu = descriptions[f"{family.upper()}_PDU"]
        table = descriptions[f"{family.upper()}_ELEMENTARY_PROCEDURES"]._val
        self.messages = [
            (outcome, row)
            for row in [*table.root, *(table.ext or [])]
            for outcome in OUTCOMES
            if outcome in row and type_name(row[outcome]) != "PrivateMessage"
        ]

    def _address(self, _: Type) -> Value:
        size = self.random.choice([32, 32, 128, 160, self.random.randint(1, 160)])
        return self.random.getrandbits(size), size

    def kind(self, name: str) -> str | None:
        kinds, other = (F1, F1_OTHER) if self.family == "f1ap" else (CORE, CORE_OTHER)
        return kinds.get(name, "Other" if re.fullmatch(other, name) else None)

    def leaves(self, value: Value, path: Path = ()) -> Iterator[tuple[Path, Value]]:
        """In the order of the encoding. A path has the names of IEs and members."""
        match value:
            case {"id": int() as key, "criticality": _}:
                yield from self.leaves(
                    value.get("value", value.get("extensionValue"))[1], (*path, self.ie_names.get(key, ""))
                )
            case dict():
                for name, member in value.items():
                    yield from self.leaves(member, path if name == "protocolIEs" else (*path, name))
            case list():
                for item in value:
                    yield (*path, "item"), item
                    yield from self.leaves(item, path)
            case (str() as name, inner):
                yield from self.leaves(inner, (*path, name))
            case _:
                yield path, value

    def case(self, outcome: str, row: Value) -> Case:
        name, value = type_name(row[outcome]), self.value(row[outcome])
        members = {"procedureCode": row["procedureCode"], "criticality": row["criticality"], "value": (name, value)}
        pdu = self.pdu.to_aper((outcome[0].lower() + outcome[1:], members))
        return Case(self.family, "-", pdu, self.facts(name, [leaf for leaf in self.leaves(value) if leaf[0]]), name)

    def facts(self, name: str, leaves: list[tuple[Path, Value]]) -> list[str]:
        kind = self.kind(name)
        top = {path[-1]: value for path, value in leaves if len(path) == 1 or re.match("UE-....-IDs", path[0])}
        ran_id = next((top[ie] for ie in RAN_IDS if ie in top and kind), None)
        core_id = next((top[ie] for ie in CORE_IDS + SOURCE_IDS if ie in top and kind), None)
        if name == "PathSwitchRequestAcknowledge":
            core_id = None
        if kind == "ReleaseCommand":
            handover = (("Cause", "radioNetwork"), "successful-handover") in leaves
            causes = ("radio-connection-with-ue-lost", "failure-in-radio-interface-procedure")
            lost = any((("Cause", "radioNetwork"), cause) in leaves for cause in causes)
            kind = fact(kind, handover=handover, lost=lost)
        kind = {"inactive": "Suspend", "connected": "Resume"}.get(top.get("RRCState", "") if kind else "", kind)
        direction = "Uplink" if name in UPLINK else "Downlink"
        identifiers = {"ran_id": option(ran_id), "core_id": option(core_id)}
        heading = fact("Message", kind=kind or "Other", direction=direction, **identifiers)
        if kind == "Reset":
            return [heading, *self.connections(leaves)]
        if self.family == "f1ap":
            return [heading, *(f1_items(name, top) if kind else [])]
        # NAS is expected of every message, followed or not.
        return [heading, *core_items(name, leaves if kind else [leaf for leaf in leaves if isinstance(leaf[1], Nas)])]

    def connections(self, leaves: list[tuple[Path, Value]]) -> Iterator[str]:
        for path, item in leaves:
            if path[0] == "ResetType" and path[-1] == "item" and item.get("id") != LATER_IE:
                ids = {inner[-1]: value for inner, value in self.leaves(item)}
                ran_id, core_id = (next((ids[n] for n in names if n in ids), None) for names in (RAN_IDS, CORE_IDS))
                yield fact("Connection", ran_id=option(ran_id), core_id=option(core_id))


def f1_items(name: str, top: dict[str, Value]) -> Iterator[str]:
    for ie, value in top.items():
        if ie == "RRCContainer":
            # With no SRB ID, the message is for SRB1 (TS 38.473 8.3.1.2, 8.3.4.2).
            yield f"Rrc({top.get('SRBID', int(name != 'InitialULRRCMessageTransfer'))}, {value.hex()})"
        elif ie == "RRCContainer-RRCSetupComplete":
            yield f"Rrc(1, {value.hex()})"
        elif ie in ("C-RNTI", "oldgNB-DU-UE-F1AP-ID"):
            yield fact("Rnti" if ie == "C-RNTI" else "OldRanId", value)


def plmns(octets: bytes) -> list[str]:
    """As NAS orders the digits, and as TS 36.413 9.2.3.8 does where a three-digit MNC makes that differ."""
    digits = [digit for octet in octets for digit in (octet & 15, octet >> 4)]
    specified = bytes([octets[0], digits[5] << 4 | digits[2], digits[4] << 4 | digits[3]])
    return [f"Plmn({each.hex()})" for each in dict.fromkeys([octets] if digits[3] == 15 else [octets, specified])]


def tunnels(path: Path, resource: int, address: tuple[int, int], teid: bytes) -> Iterator[str]:
    named = [found[2] for step in path[1:] if (found := re.match("(?i)(additional)?([du])l", step))]
    direction = LISTS[path[0]][1] or {"u": "Uplink", "d": "Downlink"}[named[-1].lower()]
    bits, size = address
    v4 = [ipaddress.IPv4Address(bits >> size - 32)] if size in (32, 160) else []
    v6 = [ipaddress.IPv6Address(bits % 2**128)] if size in (128, 160) else []
    for each in [*v4, *v6]:
        yield fact("Tunnel", resource=resource, direction=direction, address=each, teid=int.from_bytes(teid))


def core_items(name: str, leaves: list[tuple[Path, Value]]) -> Iterator[str]:
    resource, address = 0, (0, 0)
    non_3gpp = False
    for path, value in leaves:
        ie, member = path[0], path[-1]
        if member == "item":
            continue
        # NASC has the type NAS-PDU, but holds security parameters (TS 38.413 9.3.3.26).
        if isinstance(value, Nas) and ie != "NASC":
            yield f"Nas({value.hex()})"
        elif ie == "NewAMF-UE-NGAP-ID" or (ie in CORE_IDS and name == "PathSwitchRequestAcknowledge"):
            yield fact("NewCoreId", value)
        elif ie in ("S-TMSI", "FiveG-S-TMSI") and member in ("m-TMSI", "fiveG-TMSI"):
            yield fact("Tmsi", int.from_bytes(value))
        elif re.fullmatch("Source-?ToTarget-TransparentContainer", ie):
            yield f"Container({value.hex()})"
        elif name in PLACED and ie in ("TAI", "GUAMI", "GUMMEI-ID", "UserLocationInformation"):
            if not non_3gpp and (non_3gpp := bool(re.search("N3IWF|TNGF|TWIF|W-AGF", "".join(path)))):
                yield "Non3gppAccess"
            if not non_3gpp and re.fullmatch("(?i)plmn-?identity|servingPLMN", member):
                yield from plmns(value)
        elif ie in LISTS and member in ("e-RAB-ID", "pDUSessionID") and len(path) <= 3:
            resource = value
            yield from [fact(LISTS[ie][0], value)] if LISTS[ie][0] else []
        elif member == "transportLayerAddress":
            address = value
        elif ie in LISTS and re.search("(?i)gtp-teid", member) and not SIDE_TUNNELS.search("/".join(path)):
            yield from tunnels(path, resource, address, value)


@cache
def cases(family: str, count: int, seed: int) -> list[Case]:
    """Each type of message in turn, and after each one a message that is followed."""
    protocol = Protocol(family, seed)
    every = protocol.messages
    followed = [(outcome, row) for outcome, row in every if protocol.kind(type_name(row[outcome]))]
    found = []
    for index in range(count):
        protocol.choose_presence()
        messages = followed if index % 2 else every
        found.append(protocol.case(*messages[index // 2 % len(messages)]))
    return found
