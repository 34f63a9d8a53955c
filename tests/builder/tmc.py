"""The TMC messages that have a body (clause 6 of TS 36.509 and of TS 38.509)."""

from collections.abc import Iterable

from .nas import lv, octets, plmn_octets

MODES = "ABCDEFGH"


def activate(mode: str) -> bytes:
    return octets("0f84", MODES.index(mode))


def close_a(sizes: Iterable[tuple[int, int]] = (), nr: bool = False) -> bytes:
    """`sizes` pairs a DRB identity with its uplink SDU size in bits."""
    return octets("0f8000", lv(b"".join(octets(bits.to_bytes(2), nr << 5 | drb - 1) for drb, bits in sizes)))


def close_b(delay: int = 0) -> bytes:
    return octets("0f8001", delay)


def close_c(area: int = 1, mch: int = 0, lcid: int = 1) -> bytes:
    return octets("0f8002", area, mch, lcid)


def counter(value: int) -> bytes:
    return octets("0f8a", value.to_bytes(4))


def location(
    latitude: float = 43.6,
    longitude: float = 7.05,
    altitude: int = 120,
    bearing: int = 90,
    speed: int = 30,
    time_of_day: int = 1_800_000,
) -> bytes:
    """In degrees, metres, km/h and milliseconds."""
    return octets(
        "0f8b",
        ((latitude < 0) << 23 | int(abs(latitude) / 90 * 2**23)).to_bytes(3),
        int(longitude / 360 * 2**24 // 1).to_bytes(3, signed=True),
        ((altitude < 0) << 15 | abs(altitude)).to_bytes(2),
        (bearing << 15 | speed << 4).to_bytes(3),
        time_of_day.to_bytes(3),
    )


def rsrpb_report(branch0: int = 70, branch1: int = 68, ssb: int = 0) -> bytes:
    return octets("0fa5", ssb, branch0, branch1)


def delete_configured_nssai(plmn: str) -> bytes:
    return octets("0fa601", plmn_octets(plmn))


def delete_allowed_nssai(plmn: str, access: int) -> bytes:
    return octets("0fa602", plmn_octets(plmn), access)
