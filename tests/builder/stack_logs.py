"""Synthetic logs of Amarisoft and srsRAN. pycrate writes the ASN.1 text and the JSON."""

import json
import re
import textwrap
from collections.abc import Iterator

from . import asn1
from .capture import Capture
from .link import DL, UL, Nas
from .logged import Call, Logged
from .radio import Rrc

# It is dumped as these programs dump keys, and starts as a ciphered EPS message does.
KEY = bytes.fromhex("27c0ffee") + bytes(range(0xA0, 0xBC))
SCTP_DATA = 62


def _decoded(rat: str, message: Rrc) -> tuple[str, asn1.Type]:
    library, prefix = asn1.RRC_MODULES[rat]
    kind = f"{message.channel}-Message{'-NB' if rat == 'nb-iot' else ''}"
    value = asn1._type(library, f"{prefix}_RRC_Definitions", kind)
    value.from_uper(message.pdu)
    return value.get_val()["message"][1][0], value


def _core(capture: Capture) -> Iterator[tuple[Logged, str, asn1.Type]]:
    """The messages of a capture of S1AP or NGAP, each with its name."""
    protocol = "NGAP" if capture.ues[0].link.five_g else "S1AP"
    for frame in capture.frames:
        pdu = frame.data[SCTP_DATA:][: int.from_bytes(frame.data[48:50]) - 16]
        value = asn1._type(protocol, f"{protocol}_PDU_Descriptions", f"{protocol}-PDU")
        value.from_aper(pdu)
        direction = UL if int.from_bytes(frame.data[36:38]) in (36412, 38412) else DL
        yield Logged(frame.microseconds, 0, 0, direction, Nas(pdu, pdu)), value.get_val()[1]["value"][0], value


def _amarisoft_dump(pdu: bytes, limit: int) -> list[str]:
    rows = []
    for at in range(0, min(len(pdu), limit), 16):
        row = pdu[at : min(at + 16, limit)]
        shown = "".join(chr(octet) if 32 <= octet < 127 else "." for octet in row)
        rows.append(f"        {at:04x}:  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  {shown}")
    return rows + ["        ..."] * (0 < limit < len(pdu))


def _asn1_text(value: asn1.Type) -> list[str]:
    text = re.sub(r" -- .* --", "", value.to_asn1()).replace(" : ", ": ")
    return [textwrap.indent(text, " " * 8), ""]


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.removesuffix("-r13"))


def amarisoft(call: Call, *, limit: int = 0, text: bool = True, nas: bool = False, writer: str = "lteenb") -> str:
    """`limit` is the most octets in a dump. `nas` adds the dumps of the NAS layer."""
    lines = [f"# {writer} version 2024-03-15", f"# CFG={KEY.hex()}", "# Started on 2023-11-14 22:13:00"]
    records = call.records if writer == "lteue" else _as_network(call.records)
    for logged in records:
        way, time = "DL" if logged.direction == DL else "UL", f"{logged.time:%H:%M:%S.%f}"[:-3]
        ue = logged.ue if writer == "lteue" else logged.rnti
        if isinstance(logged.message, Rrc):
            name, value = _decoded(call.rat, logged.message)
            channel = logged.message.channel[3:] + ("-NR" if call.rat == "nr" else "")
            lines += [f"{time} [RRC] {way} {ue:04x} 01 {channel}: {_words(name)}"]
            lines += _amarisoft_dump(logged.message.pdu, limit) + _asn1_text(value) * text
            lines += [f"{time} [PDCP] -  {ue:04x} key", *_amarisoft_dump(KEY, 32)] * name.startswith("securityMode")
        else:
            lines += [f"{time} [NAS] {way} {ue:04x} EMM: Message", *_amarisoft_dump(logged.message.pdu, 9999 * nas)]
            lines += ["        Protocol discriminator = 0x7 (EPS Mobility Management)", ""]
    return "\n".join(lines) + "\n"


def _as_network(records: list[Logged]) -> list[Logged]:
    """The network has NAS before RRC on the downlink, and after it on the uplink."""
    swapped = list(records)
    for at, logged in enumerate(records):
        if isinstance(logged.message, Nas):
            other = at + 1 if logged.direction == UL else at - 1
            swapped[at], swapped[other] = records[other], logged
    return swapped


def amarisoft_core(capture: Capture, *, limit: int = 0, text: bool = True) -> str:
    """ltemme's log of a capture of S1AP or NGAP, with no columns of identifiers."""
    lines, layer = ["# ltemme version 2024-03-15"], "NGAP" if capture.ues[0].link.five_g else "S1AP"
    for logged, name, value in _core(capture):
        way = "TO" if logged.direction == DL else "FROM"
        lines += [f"{logged.time:%H:%M:%S.%f} [{layer}] {way} 127.0.1.1:36412 {_words(name)}"]
        lines += _amarisoft_dump(logged.message.pdu, limit) + _asn1_text(value) * text
    return "\n".join(lines) + "\n"


def _srsran_record(logged: Logged, layer: str, text: str, pdu: bytes = b"", limit: int = 0) -> list[str]:
    rows = [f"    {at:04x}: {pdu[:limit][at : at + 16].hex(' ')}" for at in range(0, min(len(pdu), limit), 16)]
    return [f"{logged.time:%Y-%m-%dT%H:%M:%S.%f} [{layer:7}] [I] {text}", *rows]


def _as_bits(match: re.Match[str]) -> str:
    return f"{match[1]}{int(match[2], 16):0{4 * len(match[2])}b}"


def srsran(call: Call, writer: str = "enb", *, limit: int = 9999, debug: bool = True) -> str:
    """`writer` is `enb`, `ue` or `project`. `debug` adds the JSON."""
    lines, layer = [], "RRC-NR" if call.rat == "nr" and writer != "project" else "RRC"
    for logged in call.records:
        message, way = logged.message, "Tx" if (logged.direction == UL) == (writer == "ue") else "Rx"
        if isinstance(message, Rrc):
            name, value = _decoded(call.rat, message)
            channel, size = " ".join(reversed(message.channel.split("-"))), f"({len(message.pdu)} B)"
            title = {
                "enb": f"{way} SRB{message.srb} PDU, rnti={logged.rnti:#x} - {name} {size}",
                "ue": f"SRB{message.srb} - {way} {name} {size}",
                "project": f"ue=0 c-rnti={logged.rnti:#x}: {way} {channel} {name} {size}",
            }
            lines += _srsran_record(logged, layer, title[writer], message.pdu, limit)
            content = json.dumps([{f"{message.channel}-Message": json.loads(value.to_jer())}], indent=2)
            # srsRAN writes a string of bits as bits.
            content = re.sub(r'("(?:c-RNTI|m-TMSI)": ")(\w+)', _as_bits, content)
            opening = f"ue=0: Containerized {name}: " if writer == "project" else "Content:\n"
            lines += _srsran_record(logged, "MAC", "another thread's record", KEY, limit)
            lines += _srsran_record(logged, layer, opening + content) * debug
            lines += _srsran_record(logged, layer, "RRC Integrity Key (k_rrc_int)", KEY, limit)
        elif writer == "ue" and logged.direction == DL:
            deciphered = message.pdu[: len(message.pdu) - len(message.plain)] + message.plain
            lines += _srsran_record(logged, "NAS", "DL SRB1 PDU", message.pdu, limit)
            lines += _srsran_record(logged, "NAS", "DL SRB1 Decrypted PDU", deciphered, limit)
            lines += _srsran_record(logged, "NAS", "NAS encryption key - k_nas_enc", KEY, limit)
    return "\n".join(lines) + "\n"


def srsran_core(capture: Capture, limit: int = 9999) -> str:
    """A base station's log with only S1AP or NGAP at the level info."""
    lines, layer = [], "NGAP" if capture.ues[0].link.five_g else "S1AP"
    for logged, name, _ in _core(capture):
        title = f"Tx {layer} SDU, {name}, rnti=0x46" if logged.direction == UL else f"Rx {layer} SDU - {name}"
        lines += _srsran_record(logged, layer, title, logged.message.pdu, limit)
    return "\n".join(lines) + "\n"
