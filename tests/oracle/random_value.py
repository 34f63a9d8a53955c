"""Seeded random values of any type that pycrate has compiled, extensions included."""

import random
from collections.abc import Callable, Mapping
from typing import Any

from codegen.asn1_types import Type, additions, is_optional, type_name

Value = Any

LATER_IE = 65000
PRINTABLE = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789 -."


def _rows(field: Type) -> list[Mapping[str, Value]] | None:
    """The IEs that may stand in a protocol IE or extension field of S1AP, NGAP or F1AP."""
    if field.TYPE != "SEQUENCE" or "criticality" not in field._cont or "id" not in field._cont:
        return None
    table = getattr(field._cont["id"]._const_tab, "_val", None)
    return [*(table.root or []), *(table.ext or [])] if table else []


class RandomValues:
    """`presence` is the chance of each optional member and extension addition.

    `hooks` gives the values of types, or of members, by name.
    """

    def __init__(self, seed: int | str) -> None:
        self.random = random.Random(seed)
        self.presence = 1.0
        self.hooks: dict[str, Callable[[Type], Value]] = {}
        self._open: list[str] = []
        self._in_long_list = False

    def choose_presence(self) -> None:
        """For the next message: every option, most of them, or few."""
        self.presence = self.random.choice([1.0, 0.95, 0.9, 0.8, 0.7, 0.5])

    def octets(self) -> bytes:
        """Of a length that takes one octet, two octets or, now and then, fragments."""
        (size,) = self.random.choices(
            [self.random.randint(1, 40), 127, 128, 700, 16384, 33000], [90, 3, 3, 3, 0.5, 0.5]
        )
        return self.random.randbytes(size)

    def value(self, asn1: Type) -> Value:
        name = type_name(asn1)
        hook = self.hooks.get(asn1._name) or self.hooks.get(name)
        if hook:
            return hook(asn1)
        self._open.append(name or asn1._name)
        try:
            return self.unhooked(asn1)
        finally:
            self._open.pop()

    def unhooked(self, asn1: Type) -> Value:
        match asn1.TYPE:
            case "SEQUENCE":
                rows = _rows(asn1)
                return (
                    self._sequence(asn1) if rows is None else self._field(asn1, self.random.choice([*rows] or [None]))
                )
            case "CHOICE":
                name = self.random.choice(list(asn1._cont))
                return name, self.value(asn1._cont[name])
            case "SEQUENCE OF":
                return self._list(asn1)
            case "OCTET STRING":
                inner = asn1._const_cont
                # pycrate keeps the value in the type, so it cannot encode one that holds itself.
                if inner is not None and type_name(inner) not in self._open:
                    return type_name(inner), self.value(inner)
                return self.random.randbytes(self._size(asn1, 20, 1))
            case "BIT STRING":
                size = self._size(asn1, 40, 1)
                return self.random.getrandbits(size), size
            case "INTEGER":
                return self._integer(asn1)
            case "ENUMERATED":
                return self.random.choice(list(asn1._cont))
            case "BOOLEAN":
                return self.random.random() < 0.5
            case "NULL":
                return 0
            case "OBJECT IDENTIFIER":
                return 1, 3, self.random.randrange(1000)
            case _:
                return "".join(self.random.choices(PRINTABLE, k=self._size(asn1, 20, 1)))

    def _present(self) -> bool:
        return self.random.random() < self.presence

    def _size(self, asn1: Type, spread: int, least: int = 0) -> int:
        bounds = asn1._const_sz
        if bounds is None:
            return self.random.randint(least, spread)
        span = self.random.choice(bounds.root)
        return span if isinstance(span, int) else self.random.randint(span.lb, min(span.ub or 99, span.lb + spread))

    def _integer(self, asn1: Type) -> int:
        bounds = asn1._const_val
        if bounds is None:
            return self.random.randrange(1000)
        span = self.random.choice([*bounds.root, *(bounds.ext or [])])
        if isinstance(span, int):
            return span
        # The ends of the range, and short values, have encodings of their own.
        short = min(span.ub, span.lb + self.random.getrandbits(self.random.randint(1, 40)))
        return int(self.random.choice([span.lb, span.ub, short, *3 * [self.random.randint(span.lb, span.ub)]]))

    def _sequence(self, asn1: Type) -> Value:
        members = asn1._cont
        names = [name for name in asn1._root if not is_optional(members[name]) or self._present()]
        for addition in additions(asn1):
            if self._present():
                group = [addition] if isinstance(addition, str) else addition
                names += [name for name in group if not is_optional(members[name]) or self._present()]
        return {name: self.value(members[name]) for name in names}

    def _field(self, field: Type, row: Mapping[str, Value] | None) -> Value:
        """With no row, an IE of a later release."""
        key, column = ("value", "Value") if "value" in field._cont else ("extensionValue", "Extension")
        if row is None:
            return {"id": LATER_IE, "criticality": "ignore", key: ("_unk_004", self.random.randbytes(3))}
        inner = row[column]
        value = (type_name(inner) or inner.TYPE, self.value(inner))
        return {"id": row["id"], "criticality": row["criticality"], key: value}

    def _list(self, asn1: Type) -> Value:
        item = asn1._cont
        rows = _rows(item)
        # A container holds each IE once. A list of single containers repeats its one IE.
        if rows is not None and asn1._const_sz.ub == 65535 and "SingleContainer" not in type_name(item):
            chosen = [row for row in rows if row["presence"] == "mandatory" or self._present()]
            return [self._field(item, row) for row in [*chosen, *[None] * (not chosen or self.random.random() < 0.2)]]
        # Lists of lists multiply, so those of structures stay short.
        is_simple = (
            item.TYPE not in ("SEQUENCE", "CHOICE", "SEQUENCE OF") and getattr(item, "_const_cont", None) is None
        )
        spread = 64 if is_simple and self.random.random() < 0.1 else self.random.choice([0, 0, 1, 2])
        count = self._size(asn1, 0 if self._in_long_list and not is_simple else spread)
        outer, self._in_long_list = self._in_long_list, self._in_long_list or count > 1
        values = [self.value(item) for _ in range(count)]
        self._in_long_list = outer
        return values
