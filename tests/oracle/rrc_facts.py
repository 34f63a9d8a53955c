"""What an RRC message says, worked out from pycrate's value by the full name of each member."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from oracle.case import fact, option
from oracle.random_value import Value

KINDS = {
    "SetupRequest": "RRCSetupRequest RRCConnectionRequest RRCEarlyDataRequest",
    "Setup": "RRCSetup RRCConnectionSetup",
    "SetupComplete": "RRCSetupComplete RRCConnectionSetupComplete",
    "Reject": "RRCReject RRCConnectionReject RRCConnectionReestablishmentReject",
    "SecurityModeCommand": "SecurityModeCommand",
    "SecurityModeComplete": "SecurityModeComplete",
    "SecurityModeFailure": "SecurityModeFailure",
    "Reconfiguration": "RRCReconfiguration RRCConnectionReconfiguration",
    "ReconfigurationComplete": "RRCReconfigurationComplete RRCConnectionReconfigurationComplete",
    "ReestablishmentRequest": "RRCReestablishmentRequest RRCConnectionReestablishmentRequest",
    "Reestablishment": "RRCReestablishment RRCConnectionReestablishment",
    "ResumeRequest": "RRCResumeRequest RRCResumeRequest1 RRCConnectionResumeRequest",
    "Resume": "RRCResume RRCConnectionResume",
    "Release": "RRCRelease RRCConnectionRelease RRCEarlyDataComplete",
    "MobilityFrom": "MobilityFromNRCommand MobilityFromEUTRACommand",
}
KIND_OF = {name: kind for kind, names in KINDS.items() for name in names.split()}


class Nas(bytes):
    """A value of a NAS type, wherever the generator has put it."""


class Encoded(bytes):
    """An NR value in an OCTET STRING, encoded beforehand."""

    value: Value


def plain(value: Value) -> Value:
    """With each CHOICE as a dict of one member, each container opened and each BIT STRING a number."""
    match value:
        case Encoded():
            return plain(value.value)
        case dict():
            return {name: plain(member) for name, member in value.items()}
        case list():
            return [plain(item) for item in value]
        case (int() as bits, int()):
            return bits
        case (str() as name, inner):
            return plain(inner) if name[0].isupper() else {name: plain(inner)}
    return value


def body(message: Value) -> Value:
    """A message's members, those of its extensions among them."""
    if "criticalExtensions" in message:
        message = message["criticalExtensions"]
        while True:
            ((version, message),) = message.items()
            if not re.match("c1|later|criticalExtensionsFuture", version):
                break
    elif len(message) == 1 and next(iter(message)).startswith("rrc"):
        (message,) = message.values()
    members = dict(message)
    while extension := members.pop("nonCriticalExtension", None):
        members |= extension
    return members


def get(value: Value, path: str) -> Value:
    """A member that has the same meaning in several releases is written `name*`. The latest counts."""
    for step in path.split("."):
        found = every(value, step) if isinstance(value, dict) else []
        if not found:
            return None
        value = found[-1]
    return value


def every(value: Value, step: str) -> list[Value]:
    expression = step.replace("*", r"(-r\d+|-v\d+\w*)?")
    return [member for name, member in (value or {}).items() if re.fullmatch(expression, name)]


def items(value: Value, step: str) -> list[Value]:
    return [item for members in every(value, step) for item in members]


def number(name: str | None) -> int | None:
    return None if name is None else int(re.findall(r"\d+", name)[0])


def nas_in(value: Value) -> Iterator[bytes]:
    if isinstance(value, Nas):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from nas_in(inner)


def algorithm(name: str | None) -> int | None:
    """TS 33.401 5.1.3.2 and 5.1.4.2. `spare4` to `spare1` are the values 4 to 7."""
    value = number(name)
    return 8 - value if name and value and name.startswith("spare") else value


@dataclass
class Facts:
    family: str
    changes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    opaque: bool = False
    # The DRBs that have an RLC entity for the uplink, and for the downlink.
    served: tuple[set[int], set[int]] = field(default_factory=lambda: (set(), set()))

    def message(self, name: str, members: Value) -> str:
        """Gives its kind."""
        kind = KIND_OF.get(name, "Other")
        self.keys(members)
        if kind in ("Setup", "Reconfiguration", "Reestablishment", "Resume"):
            self.changes += ["FullConfig"] * len(every(members, "fullConfig*"))
            self.nr(members, "Master") if self.family == "nr" else self.lte(members)
            self.changes += [fact("DrbOneWay", drb) for drb in sorted(self.served[0] ^ self.served[1])]
            self.changes += ["Opaque"] * self.opaque
        elif kind == "Release":
            return self.release(members)
        elif kind.endswith("Request") or kind == "SetupComplete":
            self.identities(members)
        elif name in ("SIB1", "SystemInformationBlockType1"):
            cell = get(members, "cellAccessRelatedInfo(-r13)?")
            nr = [plmn for info in items(cell, "plmn-IdentityInfoList") for plmn in info["plmn-IdentityList"]]
            for info in items(cell, "npn-IdentityInfoList-r16"):
                nr += [get(npn, "(pni-npn|snpn)*.plmn-Identity*") for npn in info["npn-IdentityList-r16"]]
            self.plmns(nr or [get(info, "plmn-Identity*") for info in items(cell, "plmn-IdentityList*")])
        return kind

    def plmns(self, plmns: list[Value]) -> None:
        mcc = None
        for plmn in plmns:
            if mcc := plmn.get("mcc", mcc):
                mnc = [*plmn["mnc"], 15]
                octets = [mcc[1] << 4 | mcc[0], mnc[2] << 4 | mcc[2], mnc[1] << 4 | mnc[0]]
                self.details.append(fact("Plmn", fact("Plmn", octets)))

    def identities(self, members: Value) -> None:
        for name, member in members.items():
            if re.match("ue-Identity|ng-5G-S-TMSI-(Value|Bits)", name) and "c-RNTI" not in member:
                self.identities(member)
            elif re.match("ue-Identity", name):
                self.details.append(fact("OldCell", rnti=member["c-RNTI"], pci=member["physCellId"]))
            elif re.match("s-TMSI", name):
                self.details.append(fact("Tmsi", member["m-TMSI"]))
            elif re.fullmatch(r"ng-5G-S-TMSI(-Part1|-r\d+)?", name):
                self.details.append(fact("Tmsi", member & 0xFFFFFFFF))
            elif re.match("registered(MME|AMF)", name):
                self.plmns(every(member, "plmn-Identity*"))
            elif re.match("resumeIdentity|resumeID", name):
                self.details.append(
                    fact("ResumeIdentity", *(member.values() if isinstance(member, dict) else [member]))
                )

    def release(self, members: Value) -> str:
        inactive = get(members, "suspendConfig|rrc-InactiveConfig-r15")
        for name, member in members.items():
            if member is inactive:
                self.keys(inactive)
                self.details += [fact("ResumeIdentity", rnti) for rnti in every(inactive, "(full|short)I-RNTI*")]
            elif re.match("resumeIdentity|(full|short)I-RNTI", name):
                self.details.append(fact("ResumeIdentity", member))
        return "Suspend" if inactive or "rrc-Suspend" in (get(members, "releaseCause*") or "") else "Release"

    def algorithms(self, config: Value, nr: bool, of_bearers: bool = False, secondary: bool = False) -> None:
        if config:
            ciphering, integrity = (algorithm(config.get(n)) for n in ("cipheringAlgorithm", "integrityProtAlgorithm"))
            members = {"nr": nr, "of_bearers": of_bearers, "for_secondary_key": secondary}
            self.details.append(fact("Algorithms", ciphering=ciphering, integrity=option(integrity), **members))

    def keys(self, members: Value) -> None:
        merged = members | members.get("securityConfigSMC", {}) | members.get("masterKeyUpdate", {})
        for handover in every(members, "securityConfigHO*"):
            merged |= get(handover, r"handoverType*.[\w-]+")
        self.algorithms(get(merged, "securityAlgorithmConfig*"), self.family == "nr")
        if (ncc := get(merged, "nextHopChainingCount*")) is not None:
            self.details.append(fact("NextHop", ncc=ncc, fresh=any(every(merged, "key(Set)?ChangeIndicator*"))))
        self.details += [fact("SecondaryCounter", counter) for counter in every(members, "sk-Counter*")]

    def lte(self, members: Value) -> None:
        if mobility := members.get("mobilityControlInfo"):
            arfcn = get(mobility, "carrierFreq*.dl-CarrierFreq*")
            self.sync("Master", mobility["newUE-Identity"], mobility["targetPhysCellId"], arfcn)
        dedicated = get(members, "radioResourceConfigDedicated*")
        self.changes += [fact("DrbDown", id=drb, nr=False) for drb in items(dedicated, "drb-ToReleaseList*")]
        for drb in items(dedicated, "drb-ToAddModList*"):
            self.lte_drb(drb)
        if "release" in (nr := members.get("nr-Config-r15", {})) or get(nr, "setup.endc-ReleaseAndAdd-r15"):
            self.changes.append("SecondaryDown")
        for nested in every(nr.get("setup", members), "nr-SecondaryCellGroupConfig*"):
            self.nr(body(nested), "Secondary")
        for config in every(members, "nr-RadioBearerConfig[12]-r15"):
            self.nr_bearers(config)
        self.objects(get(members, "measConfig*"), "Master")
        self.opaque |= bool(every(members, "scg-Configuration-r12|conditionalReconfiguration-r16"))

    def lte_drb(self, drb: Value) -> None:
        identity = get(drb, "drb-Identity*")
        self.changes.append(fact("DrbUp", id=identity, nr=False))
        if (pdcp := get(drb, "pdcp-Config*")) is not None:
            size = number(get(pdcp, "pdcp-SN-Size*") or get(pdcp, "rlc-UM.pdcp-SN-Size"))
            self.pdcp(fact("Drb", identity), drb, False, [7 if self.family == "nb_iot" else size] * 2, None)
        lcid = get(drb, "logicalChannelIdentity*")
        ((mode, entities),) = (get(drb, "rlc-Config(-r13)?") or {"": {}}).items()
        modes: list[str | None] = []
        for way in ("ul", "dl"):
            if mode == "am":
                extended = get(drb, f"rlc-Config-v1310.{way}-extended-RLC-AM-SN-r13")
                unchanged = extended is None and lcid is None and self.family == "lte"
                sn_bits = None if unchanged else 16 if extended else 10
                long_li = bool(get(drb, f"rlc-Config-v1250.{way}-extended-RLC-LI-Field-r12"))
                modes.append(fact("Am", sn_bits=option(sn_bits), long_li=long_li))
            elif "Bi-" in mode or way.upper() in mode:
                size = number(get(entities, f"{way}-UM-RLC.sn-FieldLength")) or 5
                modes.append(fact("Um", sn_bits=option(size)))
            else:
                modes.append(None)
        self.rlc("Master", "Lte", lcid, ("Drb", identity), modes, "rlc-Config-v1510" in drb)

    def sync(self, group: str, rnti: int, pci: int | None, arfcn: int | None) -> None:
        self.details.append(fact("Sync", group=group, rnti=rnti, pci=option(pci), arfcn=option(arfcn)))

    def rlc(
        self, group: str, rat: str, lcid: int, bearer: tuple[str, int] | None, modes: list[str | None], again: bool
    ) -> None:
        for served, mode in zip(self.served, modes, strict=True):
            if mode and bearer and bearer[0] == "Drb":
                served.add(bearer[1])
        members = {"lcid": option(lcid), "bearer": option(bearer and fact(*bearer)), "modes": [*map(option, modes)]}
        self.details.append(fact("RlcUp", group=group, rat=rat, **members, reestablish=again))

    def pdcp(self, bearer: str, item: Value, nr: bool, sn_bits: list[int | None], secondary: bool | None) -> None:
        config = get(item, "pdcp-Config*") or {}
        headers = get(config.get("drb", config), "headerCompression*")
        others = every(config, "(uplinkOnlyHeader|uplinkData|ethernetHeader)Compression*")
        in_use = [not every(choice, "notUsed*|release") for choice in [headers, *others] if choice]
        sdap = get(item, "cnAssociation.sdap-Config")
        self.details.append(
            fact(
                "Pdcp",
                bearer=bearer,
                nr=nr,
                sn_bits=[*map(option, sn_bits)],
                compressed=option(True if any(in_use) else headers and False),
                integrity=bool(get(config, "drb.integrityProtection")),
                ciphering_disabled=bool(get(config, "cipheringDisabled*")),
                sdap_header=option(sdap and [sdap[f"sdap-Header{way}"] == "present" for way in ("UL", "DL")]),
                secondary_key=option(secondary),
                reestablish="reestablishPDCP" in item,
            )
        )

    def nr(self, members: Value, group: str) -> None:
        if group == "Master":
            self.cell_group(members.get("masterCellGroup"), group)
        else:
            self.opaque |= "masterCellGroup" in members
        mrdc = members.get("mrdc-SecondaryCellGroupConfig", {})
        if "release" in mrdc or get(mrdc, "setup.mrdc-ReleaseAndAdd"):
            self.changes.append("SecondaryDown")
        self.cell_group(members.get("secondaryCellGroup"), "Secondary")
        secondary = get(mrdc.get("setup", members), "mrdc-SecondaryCellGroup*")
        for nested in every(secondary, "nr-SCG*"):
            self.nr(body(nested), "Secondary")
        for config in every(members, "radioBearerConfig2?"):
            self.nr_bearers(config)
        self.nr_measurements(members.get("measConfig"), group)
        self.opaque |= bool(every(members, "conditionalReconfiguration-r16|ltm-Config-r18"))
        self.opaque |= bool(every(secondary, "eutra-SCG*"))

    def nr_bearers(self, config: Value) -> None:
        key = get(config, "securityConfig.keyToUse")
        self.algorithms(get(config, "securityConfig.securityAlgorithmConfig"), True, True, key == "secondary")
        secondary = key and key == "secondary"
        for srb in items(config, "srb-ToAddModList") + every(config, "srb[45]-ToAddMod*"):
            # What only a DRB may have counts for nothing in an SRB.
            item = {name: member for name, member in srb.items() if name != "pdcp-Config"}
            self.pdcp(fact("Srb", get(srb, "srb-Identity*")), item, True, [None, None], secondary)
        self.changes += [fact("DrbDown", id=drb, nr=True) for drb in items(config, "drb-ToReleaseList")]
        for drb in items(config, "drb-ToAddModList"):
            self.changes.append(fact("DrbUp", id=drb["drb-Identity"], nr=True))
            sn_bits = [number(get(drb, f"pdcp-Config.drb.pdcp-SN-Size{way}")) for way in ("UL", "DL")]
            self.pdcp(fact("Drb", drb["drb-Identity"]), drb, True, sn_bits, secondary)

    def cell_group(self, config: Value, group: str) -> None:
        cells = [(cell["sCellIndex"], cell.get("sCellConfigCommon")) for cell in items(config, "sCellToAddModList")]
        if sync := get(config, "spCellConfig.reconfigurationWithSync"):
            common = sync.get("spCellConfigCommon")
            ssb = get(common, "downlinkConfigCommon.frequencyInfoDL.absoluteFrequencySSB")
            self.sync(group, sync["newUE-Identity"], get(common, "physCellId"), ssb)
            cells.insert(0, (0, common))
        self.details += [fact("RlcDown", group=group, lcid=lcid) for lcid in items(config, "rlc-BearerToReleaseList")]
        for item in items(config, "rlc-BearerToAddModList"):
            if "multicastRLC-BearerConfig-r17" not in item:
                self.nr_rlc(item, group)
        self.changes += [fact("CellDown", group, index) for index in items(config, "sCellToReleaseList")]
        for index, common in cells:
            arfcns = every(get(common, "downlinkConfigCommon.frequencyInfoDL"), "absoluteFrequency(SSB|PointA)")
            self.changes.append(fact("CellUp", group=group, index=index, arfcn=option(arfcns[0] if arfcns else None)))

    def nr_rlc(self, item: Value, group: str) -> None:
        srb = get(item, "servedRadioBearerSRB[45]*") or get(item, "servedRadioBearer.srb-Identity")
        drb = get(item, "servedRadioBearer.drb-Identity")
        (entities,) = item.get("rlc-Config", {"": {}}).values()
        modes: list[str | None] = []
        for way in ("ul", "dl"):
            sn_bits = option(number(get(entities, f"{way}-[AU]M-RLC.sn-FieldLength")))
            am, um = fact("Am", sn_bits=sn_bits, long_li=False), fact("Um", sn_bits=sn_bits)
            modes.append(am if f"{way}-AM-RLC" in entities else um if f"{way}-UM-RLC" in entities else None)
        bearer = ("Srb", srb) if srb else ("Drb", drb) if drb else None
        self.rlc(group, "Nr", item["logicalChannelIdentity"], bearer, modes, "reestablishRLC" in item)

    def objects(self, config: Value, group: str) -> None:
        self.changes += [
            fact("MeasObjectDown", group, old) for old in items(config, "measObjectToRemoveList(Ext-r13)?")
        ]
        for new in items(config, "measObjectToAddModList(Ext-r13)?"):
            self.changes.append(fact("MeasObjectUp", group, get(new, "measObjectId*")))

    def nr_measurements(self, config: Value, group: str) -> None:
        self.objects(config, group)
        self.changes += [fact("ReportConfigDown", group, old) for old in items(config, "reportConfigToRemoveList")]
        for new in items(config, "reportConfigToAddModList"):
            settings = None
            if periodical := get(new, "reportConfig.reportConfig(NR|InterRAT).reportType.periodical"):
                interval, amount = periodical["reportInterval"], periodical["reportAmount"]
                milliseconds = (number(interval) or 0) * (60_000 if interval.startswith("min") else 1)
                count = None if amount == "infinity" else number(amount)
                settings = fact("Periodical", interval_ms=milliseconds, amount=option(count))
            self.changes.append(fact("ReportConfigUp", group, new["reportConfigId"], option(settings)))
        self.changes += [fact("MeasIdDown", group, old) for old in items(config, "measIdToRemoveList")]
        for new in items(config, "measIdToAddModList"):
            members = {"id": new["measId"], "object": new["measObjectId"], "report": new["reportConfigId"]}
            self.changes.append(fact("MeasIdUp", group=group, **members))
