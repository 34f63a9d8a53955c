"""Finds pycrate's types. A library is loaded on first use, since each takes up to a second."""

import importlib
from collections.abc import Mapping

from oracle.random_value import Type, type_name

_COMMON = ["DL-CCCH", "DL-DCCH", "UL-CCCH", "UL-DCCH", "BCCH-DL-SCH"]
CHANNELS = {"lte": _COMMON, "nb_iot": _COMMON, "nr": [*_COMMON, "UL-CCCH1"]}
_RRC = {"lte": ("RRCLTE", "EUTRA", ""), "nb_iot": ("RRCLTE", "NBIOT", "_NB"), "nr": ("RRCNR", "NR", "")}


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
