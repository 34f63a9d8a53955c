"""Finds pycrate's types. A library is loaded on first use, since each takes up to a second."""

import importlib
from collections.abc import Mapping
from typing import Any

# pycrate has no type annotations.
Type = Any

_COMMON = ["DL-CCCH", "DL-DCCH", "UL-CCCH", "UL-DCCH", "BCCH-DL-SCH"]
CHANNELS = {"lte": _COMMON, "nb_iot": _COMMON, "nr": [*_COMMON, "UL-CCCH1"]}
_RRC = {"lte": ("RRCLTE", "EUTRA", ""), "nb_iot": ("RRCLTE", "NBIOT", "_NB"), "nr": ("RRCNR", "NR", "")}


def type_name(asn1: Type) -> str:
    """The name of the type that a member refers to, or nothing where it is written in place."""
    called = getattr(asn1._typeref, "called", None)
    return str(called[1]) if isinstance(called, tuple) else ""


def is_optional(member: Type) -> bool:
    return bool(member._opt) or member._def is not None


def additions(sequence: Type) -> list[str | list[str]]:
    """A SEQUENCE's extension additions: a name, or the names of a group."""
    return list(sequence._ext_nest) if sequence._ext else []


def _module(library: str, name: str) -> Mapping[str, Type]:
    members: Mapping[str, Type] = vars(getattr(importlib.import_module(f"pycrate_asn1dir.{library}"), name))
    return members


def rrc_type(family: str, name: str) -> Type:
    library, prefix, suffix = _RRC[family]
    return _module(library, f"{prefix}_RRC_Definitions")[name.replace("-", "_") + suffix]


def definitions(protocol: str, module: str) -> Mapping[str, Type]:
    """Those of one module of S1AP, NGAP or F1AP."""
    return _module(protocol, f"{protocol}_{module}")


def ie_names(protocol: str) -> dict[int, str]:
    constants = definitions(protocol, "Constants").values()
    ies = [value for value in constants if hasattr(value, "_typeref") and type_name(value) == "ProtocolIE-ID"]
    return {ie._val: ie._name.removeprefix("id-") for ie in ies}
