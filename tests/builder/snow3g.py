"""SNOW 3G (TS 35.216), with 128-EEA1 and 128-EIA1 on top of it (TS 35.215, TS 33.401 annex B)."""

import struct
from functools import cache, reduce
from operator import xor

from .galois import multiply, power, rotate

WORD = 0xFFFFFFFF


def _rijndael(x: int) -> int:
    inverse = power(x, 254, 0x11B)
    return reduce(xor, (rotate(inverse, by, 8) for by in range(5)), 0x63)


def _dickson(x: int) -> int:
    return reduce(xor, (power(x, e, 0x169) for e in (1, 9, 13, 15, 33, 41, 45, 47, 49)), 0x25)


def _column(s: int, polynomial: int) -> int:
    double = multiply(s, 2, polynomial)
    return int.from_bytes(bytes([double, double ^ s, s, s]))


def _alpha(*exponents: int) -> list[int]:
    factors = [power(2, e, 0x1A9) for e in exponents]
    return [int.from_bytes(bytes(multiply(c, f, 0x1A9) for f in factors)) for c in range(256)]


@cache
def _tables() -> tuple[list[int], list[int], list[int], list[int]]:
    s1 = [_column(_rijndael(x), 0x11B) for x in range(256)]
    s2 = [_column(_dickson(x), 0x169) for x in range(256)]
    return s1, s2, _alpha(23, 245, 48, 239), _alpha(16, 39, 6, 64)


def _substitute(table: list[int], word: int) -> int:
    a, b, c, d = word.to_bytes(4)
    return table[a] ^ rotate(table[b], 24) ^ rotate(table[c], 16) ^ rotate(table[d], 8)


def _generate(key: bytes, iv: tuple[int, int, int, int], words: int) -> bytes:
    s1, s2, times_alpha, over_alpha = _tables()
    k = list(reversed(struct.unpack(">4I", key)))
    s = ([word ^ WORD for word in k] + k) * 2
    for place, word in zip((15, 12, 10, 9), iv, strict=True):
        s[place] ^= word
    r1 = r2 = r3 = 0
    stream = bytearray()
    for clock in range(33 + words):
        f = ((s[15] + r1) & WORD) ^ r2
        r1, r2, r3 = (r2 + (r3 ^ s[5])) & WORD, _substitute(s1, r1), _substitute(s2, r2)
        if clock > 32:
            stream += (f ^ s[0]).to_bytes(4)
        v = (s[0] << 8 & WORD) ^ times_alpha[s[0] >> 24] ^ s[2]
        v ^= s[11] >> 8 ^ over_alpha[s[11] & 0xFF]
        s = [*s[1:], v ^ f if clock < 32 else v]
    return bytes(stream)


def keystream(key: bytes, count: int, bearer: int, direction: int, octets: int) -> bytes:
    word = bearer << 27 | direction << 26
    return _generate(key, (word, count, word, count), (octets + 3) // 4)


def mac(key: bytes, count: int, bearer: int, direction: int, message: bytes) -> bytes:
    fresh, polynomial = bearer << 27, 1 << 64 | 0x1B
    iv = (fresh ^ direction << 15, count ^ direction << 31, fresh, count)
    p, q, mask = struct.unpack(">QQI", _generate(key, iv, 5))
    value = 0
    for at in range(0, len(message), 8):
        value = multiply(value ^ int.from_bytes(message[at : at + 8].ljust(8, b"\0")), p, polynomial)
    return struct.pack(">I", multiply(value ^ 8 * len(message), q, polynomial) >> 32 ^ mask)
