"""Encodes with pycrate from sparse values: whatever is mandatory and not given is filled in.

A SEQUENCE is a dict, whose names may drop their release suffix and may belong to one of its critical
or non-critical extensions. None leaves a member out. A CHOICE is a (name, value) pair, at any depth of
nested CHOICEs, or a bare value for its first alternative. A protocol IE container is a dict keyed by
the IEs' type names.
"""

import importlib
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

Value = Any
Values = Mapping[str, Value]
# pycrate has no type annotations.
Type = Any

EXTENSIONS = ("criticalExtensions", "nonCriticalExtension")
RRC_MODULES = {"lte": ("RRCLTE", "EUTRA"), "nb-iot": ("RRCLTE", "NBIOT"), "nr": ("RRCNR", "NR")}
OUTCOMES = ("InitiatingMessage", "SuccessfulOutcome", "UnsuccessfulOutcome")


@cache
def _type(library: str, module: str, name: str) -> Type:
    """Loads a library on first use, since each takes up to a second."""
    definitions = getattr(importlib.import_module(f"pycrate_asn1dir.{library}"), module)
    return getattr(definitions, name.replace("-", "_"))


@cache
def _unversioned(name: str) -> str:
    return re.sub(r"-[rv]\d+$", "", name)


def _name(asn1: Type) -> str:
    called = asn1._typeref and getattr(asn1._typeref, "called", None)
    return str(called[1]) if isinstance(called, tuple) else ""


def _ie(row: Values, value: Value, defaults: Values) -> Values:
    filled = (_name(row["Value"]), _fill(row["Value"], value, defaults))
    return {"id": row["id"], "criticality": row["criticality"], "value": filled}


def _rows(field: Type) -> list[Values]:
    return list(field._cont["id"]._const_tab._val.root)


def _sequence(asn1: Type, value: Value, defaults: Values) -> Value:
    members = asn1._cont
    if "criticality" in members and "value" in members:
        return _ie(_rows(asn1)[0], value, defaults)
    rest = {name: member for name, member in (value or {}).items() if member is not None}
    filled: dict[str, Value] = {}
    if "protocolIEs" in members:
        filled["protocolIEs"] = [
            _ie(row, rest.pop(_name(row["Value"]), None), defaults)
            for row in _rows(members["protocolIEs"]._cont)
            if row["presence"] == "mandatory" or _name(row["Value"]) in rest
        ]
    for name, member in members.items():
        given = name if name in rest else _unversioned(name)
        if given in rest:
            filled[name] = _fill(member, rest.pop(given), defaults)
        elif name in EXTENSIONS and rest:
            filled[name], rest = _fill(member, rest, defaults), {}
        elif name in asn1._root_mand and name not in filled:
            filled[name] = _fill(member, None, defaults)
    if rest:
        raise KeyError(f"{asn1.fullname()} has no {list(rest)}")
    return filled


def _offers(name: str, member: Type, wanted: str) -> bool:
    nested = member._cont.items() if member.TYPE == "CHOICE" else ()
    return wanted in (name, _unversioned(name)) or any(_offers(key, inner, wanted) for key, inner in nested)


def _choice(asn1: Type, value: Value, defaults: Values) -> Value:
    for name, member in asn1._cont.items():
        if not isinstance(value, tuple):
            return name, _fill(member, value, defaults)
        if _offers(name, member, value[0]):
            return name, _fill(member, value[1] if value[0] in (name, _unversioned(name)) else value, defaults)
    raise KeyError(f"{asn1.fullname()} has no {value[0]}")


def _fill(asn1: Type, value: Value, defaults: Values) -> Value:
    if value is None:
        value = defaults.get(_name(asn1))
    size = asn1._const_sz.lb if getattr(asn1, "_const_sz", None) else 0
    match asn1.TYPE:
        case "SEQUENCE":
            return _sequence(asn1, value, defaults)
        case "CHOICE":
            return _choice(asn1, value, defaults)
        case "SEQUENCE OF":
            return [_fill(asn1._cont, item, defaults) for item in value or [None] * size]
        case "OCTET STRING" if asn1._const_cont is not None and not isinstance(value, bytes):
            return _name(asn1._const_cont), _fill(asn1._const_cont, value, defaults)
        case "OCTET STRING":
            return value if isinstance(value, bytes) else (value or 0).to_bytes(size)
        case "BIT STRING" if isinstance(value, bytes):
            return int.from_bytes(value), 8 * len(value)
        case "BIT STRING":
            return value or 0, size
        case "ENUMERATED":
            return value or next(iter(asn1._cont))
        case "INTEGER":
            return asn1._const_val.lb if value is None else value
        case "BOOLEAN":
            return bool(value)
        case _:
            return value or 0


def _unaligned(asn1: Type, value: Value) -> bytes:
    return bytes(asn1.to_uper(_fill(asn1, value, {})))


def rrc(rat: str, name: str, value: Value) -> bytes:
    """The type `name` of `lte`, `nb-iot` or `nr` RRC."""
    library, prefix = RRC_MODULES[rat]
    return _unaligned(_type(library, f"{prefix}_RRC_Definitions", name), value)


def inter_node(rat: str, name: str, value: Value) -> bytes:
    library, prefix = RRC_MODULES[rat]
    return _unaligned(_type(library, f"{prefix}_InterNodeDefinitions", name), value)


def container(protocol: str, name: str, value: Value, defaults: Values) -> bytes:
    """An IE of S1AP or NGAP on its own."""
    asn1 = _type(protocol, f"{protocol}_IEs", name)
    return bytes(asn1.to_aper(_fill(asn1, value, defaults)))


@cache
def _procedure(protocol: str, message: str) -> tuple[str, Values]:
    table = _type(protocol, f"{protocol}_PDU_Descriptions", f"{protocol}-ELEMENTARY-PROCEDURES")._val
    for row in [*table.root, *(table.ext or [])]:
        for outcome in OUTCOMES:
            if outcome in row and _name(row[outcome]) == message:
                return outcome, row
    raise KeyError(f"{protocol} has no {message}")


def application(protocol: str, message: str, ies: Values, defaults: Values) -> bytes:
    """A message of S1AP, NGAP or F1AP. `defaults` has values for mandatory types, at any depth."""
    outcome, row = _procedure(protocol, message)
    body = {
        "procedureCode": row["procedureCode"],
        "criticality": row["criticality"],
        "value": (message, _fill(row[outcome], ies, defaults)),
    }
    pdu = _type(protocol, f"{protocol}_PDU_Descriptions", f"{protocol}-PDU")
    return bytes(pdu.to_aper((outcome[0].lower() + outcome[1:], body)))
