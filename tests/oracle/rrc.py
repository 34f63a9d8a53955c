"""Random RRC messages."""

import re
from collections.abc import Iterator
from functools import cache

from codegen.asn1_types import CHANNELS, Type, rrc_type, type_name
from oracle.case import Case
from oracle.random_value import RandomValues, Value
from oracle.rrc_facts import KIND_OF, Encoded, Facts, Nas, body, nas_in, plain

RATS = {"lte": "Lte", "nb_iot": "NbIot", "nr": "Nr"}
# They carry another message, and have tests of their own.
WRAPPERS = ("DLDedicatedMessageSegment", "DLInformationTransferMRDC")
# What only the master node may send (TS 38.331 6.2.2, `mrdc-SecondaryCellGroup`, and TS 36.331 6.2.2).
MASTER_ONLY = (
    "dedicatedNAS-MessageList",
    "masterKeyUpdate",
    "fullConfig",
    "sk-Counter",
    "mrdc-SecondaryCellGroupConfig",
)
# Whole messages in an OCTET STRING: reconfigurations for later, and system information.
UNREAD = (
    "condRRCReconfig-r16",
    "condReconfigurationToApply-r16",
    "ltm-CandidateConfig-r18",
    "ReferenceConfiguration-r18",
    "dedicatedSIB1-Delivery",
    "dedicatedSystemInformationDelivery",
    "dedicatedPosSysInfoDelivery-r16",
)

# A channel, the alternatives that lead to a message, and its type.
Route = tuple[str, list[str], Type]


def _routes(channel: str, path: list[str], asn1: Type) -> Iterator[Route]:
    for name, member in asn1._cont.items():
        if member.TYPE == "CHOICE":
            yield from _routes(channel, [*path, name], member)
        elif type_name(member):
            yield channel, [*path, name], member


def _name(asn1: Type) -> str:
    return re.sub(r"-NB|-r\d+$", "", type_name(asn1))


class Generator(RandomValues):
    def __init__(self, family: str, seed: int) -> None:
        super().__init__(f"{family} {seed}")
        self.family = family
        self.hooks = {
            **dict.fromkeys(("DedicatedInfoNAS", "DedicatedNAS-Message"), lambda _: Nas(self.octets())),
            **dict.fromkeys(("nr-SCG", "nr-SCG-r16"), self._secondary),
            **{f"nr-SecondaryCellGroupConfig-r{n}": self._secondary for n in (15, 16)},
            **{f"nr-RadioBearerConfig{n}-r15": self._bearers_in_lte for n in (1, 2)},
            **dict.fromkeys(UNREAD, lambda _: self.octets()),
        }

    def unhooked(self, asn1: Type) -> Value:
        """Of the versions of a message, only those that have been defined."""
        if asn1.TYPE != "CHOICE" or not re.match("criticalExtensions|c1$|later", asn1._name):
            return super().unhooked(asn1)
        name = self.random.choice([name for name, member in asn1._cont.items() if member._cont])
        return name, self.value(asn1._cont[name])

    def _secondary(self, _: Type) -> Encoded:
        hooks = self.hooks
        self.hooks = hooks | dict.fromkeys(MASTER_ONLY, lambda _: "absent")
        value = self.value(rrc_type("nr", "RRCReconfiguration"))
        self.hooks = hooks
        members = value["criticalExtensions"][1]
        while members := members.get("nonCriticalExtension"):
            for name in MASTER_ONLY:
                members.pop(name, None)
        return self._encoded("RRCReconfiguration", value)

    @staticmethod
    def _encoded(name: str, value: Value) -> Encoded:
        encoded = Encoded(rrc_type("nr", name).to_uper(value))
        encoded.value = value
        return encoded

    def _bearers_in_lte(self, _: Type) -> Encoded:
        return self._encoded("RadioBearerConfig", self.value(rrc_type("nr", "RadioBearerConfig")))

    def case(self, route: Route) -> Case:
        channel, path, asn1 = route
        value = wrapped = self.value(asn1)
        for alternative in reversed(path):
            wrapped = alternative, wrapped
        if channel == "bare":
            pdu = asn1.to_uper(value)
        else:
            pdu = rrc_type(self.family, f"{channel}-Message").to_uper({"message": wrapped})
        name, message, facts = _name(asn1), plain(value), Facts(self.family)
        kind = facts.message(name, body(message))
        direction = "Uplink" if channel.startswith("UL") else "Downlink"
        nas = [f"Nas({octets.hex()})" for octets in nas_in(message)]
        heading = f"{RATS[self.family]} {direction} {name} {kind}"
        return Case(self.family, channel, pdu, [heading, *nas, *facts.changes, *facts.details], name)


@cache
def cases(family: str, count: int, seed: int) -> list[Case]:
    """Each type of message in turn, and after every two a message that configures the UE."""
    routes = [
        route
        for channel in CHANNELS[family]
        for route in _routes(channel, [], rrc_type(family, f"{channel}-Message")._cont["message"])
        if _name(route[2]) not in WRAPPERS
    ]
    routes += [("bare", [], asn1) for _, _, asn1 in routes if _name(asn1) == "RRCReconfiguration"]
    rich = [route for route in routes if KIND_OF.get(_name(route[2])) in ("Reconfiguration", "Resume")]
    generator = Generator(family, seed)
    found = []
    for index in range(count):
        generator.choose_presence()
        found.append(
            generator.case(
                generator.random.choice(rich) if index % 3 == 2 else routes[(index - index // 3) % len(routes)]
            )
        )
    return found
