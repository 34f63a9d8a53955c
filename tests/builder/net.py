"""Ethernet, IPv4, UDP, SCTP and GTP-U, with true checksums."""

import struct
from dataclasses import dataclass, field
from functools import cache
from ipaddress import IPv4Address

UDP = 17
SCTP = 132


def address(text: str) -> bytes:
    return IPv4Address(text).packed


def ipv4(source: str, destination: str, protocol: int, payload: bytes, identification: int = 0) -> bytes:
    start = struct.pack(">BBHHHBB", 0x45, 0, 20 + len(payload), identification, 0x4000, 64, protocol)
    addresses = address(source) + address(destination)
    checksum = -int.from_bytes(start + addresses) % 0xFFFF
    return start + checksum.to_bytes(2) + addresses + payload


def ethernet(packet: bytes) -> bytes:
    """Around an IPv4 packet, whose addresses give the stations theirs."""
    return b"\2\0" + packet[16:20] + b"\2\0" + packet[12:16] + b"\x08\0" + packet


def udp(source_port: int, port: int, payload: bytes) -> bytes:
    return struct.pack(">4H", source_port, port, 8 + len(payload), 0) + payload


def loopback(port: int, payload: bytes, host: str = "127.0.0.1") -> bytes:
    """The IPv4 packet in which a logger sends a record."""
    return ipv4("127.0.0.1", host, UDP, udp(13337, port, payload))


def ip_packet(number: int, size: int = 60) -> bytes:
    """User data: a UDP packet of `size` octets to the UE, which differs for each `number`."""
    payload = bytes((number + at) & 0xFF for at in range(size - 28))
    return ipv4("192.0.2.1", "10.45.0.2", UDP, udp(9, 9, payload), number & 0xFFFF)


def gtp_u(source: str, destination: str, teid: int, packet: bytes, container: bytes = b"") -> bytes:
    """A G-PDU in its Ethernet frame. `container` is the PDU session container of TS 38.415."""
    body = (b"\0\0\0\x85\1" + container + b"\0" if container else b"") + packet
    header = struct.pack(">BBHI", 0x34 if container else 0x30, 0xFF, len(body), teid)
    return ethernet(ipv4(source, destination, UDP, udp(2152, 2152, header + body)))


@cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [value >> 1 ^ 0x82F63B78 * (value & 1) for value in table]
    return table


def _crc32c(data: bytes) -> bytes:
    table, crc = _crc_table(), 0xFFFFFFFF
    for octet in data:
        crc = crc >> 8 ^ table[crc & 0xFF ^ octet]
    return (crc ^ 0xFFFFFFFF).to_bytes(4, "little")


@dataclass
class Association:
    """An SCTP association. Direction 0 is from `hosts[0]`, the node nearer to the UE."""

    hosts: tuple[str, str]
    port: int
    ppid: int
    tsns: list[int] = field(default_factory=lambda: [1000, 5000])
    sequence: list[int] = field(default_factory=lambda: [0, 0])

    def chunks(self, direction: int, message: bytes, most: int) -> list[bytes]:
        """The DATA chunks of one message, each with at most `most` octets of it."""
        chunks = []
        for at in range(0, len(message), most):
            part = message[at : at + most]
            flags = (at == 0) << 1 | (at + most >= len(message))
            numbers = (self.tsns[direction] & 0xFFFFFFFF, 1, self.sequence[direction] & 0xFFFF)
            header = struct.pack(">BBHIHHI", 0, flags, 16 + len(part), *numbers, self.ppid)
            chunks.append(header + part + bytes(-len(part) % 4))
            self.tsns[direction] += 1
        self.sequence[direction] += 1
        return chunks

    def frame(self, direction: int, chunks: bytes) -> bytes:
        source, destination = self.hosts[direction], self.hosts[1 - direction]
        ports = (50000, self.port)
        tag = address(destination)[2:] + address(source)[2:]
        header = struct.pack(">HH", ports[direction], ports[1 - direction]) + tag
        packet = header + _crc32c(header + bytes(4) + chunks) + chunks
        return ethernet(ipv4(source, destination, SCTP, packet))
