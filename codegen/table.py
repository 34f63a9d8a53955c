"""Reduces pycrate's types to the widths that the walker steps over, and the tags that it picks up."""

import re
from collections.abc import Callable, Iterable, Mapping

from .asn1_types import Type, additions, is_optional, type_name
from .wanted import NOTHING, Pattern, Want

# A shape's placeholder, and whether it holds a tag.
Ref = tuple[str, bool]
UNREAD: Ref = ("#0", False)
PLACEHOLDER = re.compile(r"#\d+")


def array(items: Iterable[str]) -> str:
    return f"&[{', '.join(items)}]"


def bare(name: str) -> str:
    """A name less its release suffix."""
    return re.sub(r"-NB|-(r\d+|v\d\w+)$", "", name)


def match(pattern: Pattern, *names: str) -> Want | None:
    """An expression that ends in `$` takes no name less its suffix."""
    for strip in (False, True):
        for name in names:
            for expression, want in pattern.items():
                if not (strip and expression.endswith("$")) and re.fullmatch(expression, bare(name) if strip else name):
                    return Want(want) if isinstance(want, str) else want
    return None


def keyed_rows(asn1: Type) -> list[tuple[int, Type]] | None:
    """The identifier and type of each value that a field of identifier, criticality and open type can have."""
    members = list(asn1._cont.values()) if asn1.TYPE == "SEQUENCE" and asn1._cont else []
    if len(members) != 3 or members[2].TYPE != "OPEN_TYPE":
        return None
    table, column = members[2]._const_tab._val, members[2]._const_tab_id
    rows = [*(table.root or []), *(table.ext or [])]
    return [(row[members[0]._name], row[column]) for row in rows if column in row]


class Table:
    """`ie_names` names the IEs of an aligned protocol. `named` gives the type that a `Want` says a string holds."""

    def __init__(self, named: Callable[[str], Type] | None = None) -> None:
        self._shapes = {"Unread": UNREAD[0]}
        self.aligned = named is None
        self.ie_names: Mapping[int, str] = {}
        self._named = named
        self._done: dict[tuple[int, int, bool], Ref] = {}

    def add(self, shape: str, tagged: bool = False) -> Ref:
        return self._shapes.setdefault(shape, f"#{len(self._shapes)}"), tagged

    def numbered(self, roots: Mapping[str, str]) -> tuple[list[str], dict[str, int]]:
        """The shapes that the roots reach, each after those that it names, and the roots' indexes."""
        texts = {placeholder: text for text, placeholder in self._shapes.items()}
        indexes: dict[str, int] = {}
        shapes: list[str] = []

        def index(placeholder: str) -> int:
            if placeholder not in indexes:
                shapes.append(PLACEHOLDER.sub(lambda found: str(index(found[0])), texts[placeholder]))
                indexes[placeholder] = len(shapes) - 1
            return indexes[placeholder]

        index(UNREAD[0])
        return shapes, {name: index(placeholder) for name, placeholder in roots.items()}

    def member(self, names: Iterable[str], asn1: Type, pattern: Pattern, last: bool) -> Ref:
        """`last` where nothing that follows it in its container is read."""
        want = match(pattern, *names) if pattern else None
        return self.shape(asn1, pattern, last) if want is None else self.wanted(asn1, want, last)

    def wanted(self, asn1: Type, want: Want, last: bool) -> Ref:
        if asn1.TYPE == "SEQUENCE OF":
            item = self.wanted(asn1._cont, want, False)
            return self._list(asn1, item) if item[1] or not last else UNREAD
        if want.holds and self._named:
            inner = self.add(f"Contains({self.shape(self._named(want.holds), want.inside, True)[0]})", True)
        else:
            has_value = want.tag is not None and asn1.TYPE != "SEQUENCE"
            inner = self.shape(asn1, want.inside, last and not has_value)
        return self.tagged(want.tag, inner) if want.tag else inner

    def tagged(self, tag: str, inner: Ref) -> Ref:
        return self.add(f"Mark(T::{tag}, {inner[0]})", True)

    def shape(self, asn1: Type, pattern: Pattern, last: bool) -> Ref:
        pattern = pattern or NOTHING.inside
        if last and not pattern:
            return UNREAD
        if asn1.TYPE not in ("SEQUENCE", "CHOICE"):
            ref = self._simple(asn1, pattern)
        else:
            key = (id(asn1._cont), id(pattern), last)
            if key not in self._done:
                build = self._sequence if asn1.TYPE == "SEQUENCE" else self._choice
                self._done[key] = build(asn1, pattern, last)
            ref = self._done[key]
        return UNREAD if last and not ref[1] else ref

    def _bits(self, count: int, aligned: bool = False) -> Ref:
        return self.add(f"Aligned({count})" if aligned and self.aligned else f"Bits({count})")

    def _number(self, lower: int, upper: int) -> Ref:
        """X.691 11.5."""
        bits = (upper - lower).bit_length()
        if not self.aligned or upper - lower < 255:
            ref = self._bits(bits)
        elif bits <= 16:
            ref = self._bits(8 if bits == 8 else 16, aligned=True)
        else:
            ref = self.add(f"Wide({((bits + 7) // 8 - 1).bit_length()})")
        return self.add(f"From({lower}, {ref[0]})") if 0 < lower < 256 else ref

    def _extensible(self, constraint: Type, root: Ref, beyond: str) -> Ref:
        return root if constraint.ext is None else self.add(f"Either({root[0]}, {self.add(beyond)[0]})")

    def _simple(self, asn1: Type, pattern: Pattern) -> Ref:
        match asn1.TYPE:
            case "NULL":
                return self._bits(0)
            case "BOOLEAN":
                return self._bits(1)
            case "ENUMERATED":
                root = self._number(0, len(asn1._root) - 1)
                return root if asn1._ext is None else self.add(f"Enumerated({len(asn1._root)})")
            case "INTEGER" if asn1._const_val and asn1._const_val.ra:
                limits = asn1._const_val
                return self._extensible(limits, self._number(limits.lb, limits.ub), "Octets")
            case "SEQUENCE OF":
                return self._list(asn1, self.member([type_name(asn1._cont)], asn1._cont, pattern, False))
            case "OCTET STRING" if self.aligned and pattern and asn1._const_cont is not None:
                inner = self.shape(asn1._const_cont, pattern, True)
                return self.add(f"Contains({inner[0]})", True) if inner[1] else self.add("Octets")
            case "BIT STRING":
                return self._string(asn1._const_sz, 1, "BitString")
            case "OCTET STRING" | "PrintableString" | "VisibleString" if self.aligned or asn1.TYPE == "OCTET STRING":
                return self._string(asn1._const_sz, 8, "Octets")
            case "INTEGER" | "OPEN_TYPE" | "UTF8String" | "OBJECT IDENTIFIER":
                return self.add("Octets")
        raise NotImplementedError(f"{asn1.fullname()} is a {asn1.TYPE}")

    def _string(self, size: Type, unit: int, unbounded: str) -> Ref:
        if not size or size.ub is None or size.ub > 65535:
            return self.add(unbounded)
        if size.lb == size.ub:
            return self._extensible(size, self._bits(size.ub * unit, size.ub * unit > 16), unbounded)
        return self._extensible(size, self.add(f"Text({self._count(size)}, {unit})"), unbounded)

    def _count(self, size: Type) -> str:
        assert size.lb < 256
        return self._number(size.lb, size.ub)[0] if size.ub < 65536 else self.add("Length")[0]

    def _list(self, asn1: Type, item: Ref) -> Ref:
        size = asn1._const_sz
        count = self._extensible(size, (self._count(size), False), "Length")[0] if size else self.add("Length")[0]
        return self.add(f"List({count}, {item[0]})", item[1])

    def _members(self, asn1: Type, names: list[str], pattern: Pattern, last: bool) -> tuple[str, bool]:
        """The number of optional members, and the members as far as they have to be read."""
        fields: list[str] = []
        tagged = False
        optional = [name for name in names if is_optional(asn1._cont[name])]
        for name in reversed(names):
            member = asn1._cont[name]
            index, holds_tag = self.member([name, type_name(member)], member, pattern, last and not tagged)
            tagged |= holds_tag
            if index != UNREAD[0]:
                fields.insert(0, f"-{index}" if name in optional else index)
        assert len(optional) <= 56, asn1.fullname()
        return f"{len(optional)}, {array(fields)}", tagged

    def _additions(self, refs: Iterable[Ref]) -> list[str]:
        """They have a length, so those with no tag are not read."""
        indexes = [index if tagged else UNREAD[0] for index, tagged in refs]
        while indexes and indexes[-1] == UNREAD[0]:
            indexes.pop()
        return indexes

    def _addition(self, asn1: Type, entry: str | list[str], pattern: Pattern) -> Ref:
        if isinstance(entry, str):
            return self.member([entry, type_name(asn1._cont[entry])], asn1._cont[entry], pattern, True)
        members, tagged = self._members(asn1, entry, pattern, True)
        return self.add(f"Sequence(Closed, {members}, &[])", tagged) if tagged else UNREAD

    def _sequence(self, asn1: Type, pattern: Pattern, last: bool) -> Ref:
        if (rows := keyed_rows(asn1)) is not None:
            return self._keyed(asn1, rows, pattern)
        if last and list(asn1._cont) == ["protocolIEs"] and asn1._ext is not None:
            arms = self._arms(keyed_rows(asn1._cont["protocolIEs"]._cont) or [], pattern, False)
            return self.add(f"Fields({array(arms)})", True) if arms else UNREAD
        added = self._additions(self._addition(asn1, entry, pattern) for entry in additions(asn1))
        members, tagged = self._members(asn1, asn1._root, pattern, last and not added)
        dots = "Closed" if asn1._ext is None else "Last" if last and not added else "Open"
        tagged |= bool(added)
        return self.add(f"Sequence({dots}, {members}, {array(added)})", tagged) if tagged or not last else UNREAD

    def _arms(self, rows: list[tuple[int, Type]], pattern: Pattern, is_message: bool) -> list[str]:
        named = [(key, type_name(value) if is_message else self.ie_names[key], value) for key, value in rows if pattern]
        refs = {key: self.member([name], value, pattern, True) for key, name, value in named}
        return [f"({key}, {index})" for key, (index, tagged) in sorted(refs.items()) if tagged]

    def _keyed(self, asn1: Type, rows: list[tuple[int, Type]], pattern: Pattern) -> Ref:
        is_message = "procedureCode" in asn1._cont
        arms = self._arms(rows, pattern, is_message)
        return self.add(f"Keyed({8 if is_message else 16}, {array(arms)})", bool(arms))

    def _choice(self, asn1: Type, pattern: Pattern, last: bool) -> Ref:
        def arm(name: str, last: bool) -> Ref:
            member = asn1._cont[name]
            if pattern and asn1._name in ("criticalExtensions", "c1", "later") and is_unassigned(name, member):
                return self.tagged("Future", UNREAD)
            return self.member([name, type_name(member)], member, pattern, last)

        root = [arm(name, last) for name in asn1._root]
        added = self._additions(arm(name, True) for name in asn1._ext or [])
        tagged = bool(added) or any(tagged for _, tagged in root)
        if last and not tagged:
            return UNREAD
        dots = "Closed" if asn1._ext is None else "Open"
        return self.add(f"Choice({dots}, {array(index for index, _ in root)}, {array(added)})", tagged)


def is_unassigned(name: str, asn1: Type) -> bool:
    return bool(re.fullmatch(r"spare\d*|criticalExtensionsFuture.*", name)) and not asn1._cont
