"""ZUC (TS 35.222), with 128-EEA3 and 128-EIA3 on top of it (TS 35.221)."""

from functools import cache, reduce
from operator import xor

from .galois import power, rotate

WORD = 0xFFFFFFFF
PRIME = 0x7FFFFFFF
# The 15-bit constants of the key loading.
D = "44d7 26bc 626b 135e 5789 35e2 7135 09af 4d78 2f13 6bc4 1af1 5e26 3c4d 789a 47ac"


def _s0(x: int) -> int:
    """Three Feistel rounds over 4-bit tables."""
    high = x >> 4 ^ int("9f0eff2a040c7539"[x & 15], 16)
    low = x & 15 ^ int("8d6570c4b1eaf392"[high], 16)
    return rotate((high ^ int("26a60daf33d509cd"[low], 16)) << 4 | low, 5, 8)


def _s1(x: int) -> int:
    """An affine map of the inverse."""
    inverse = power(x, 254, 0x18B)
    columns = enumerate(bytes.fromhex("973e6dcbeeddbb77"))
    return reduce(xor, (column for bit, column in columns if inverse >> bit & 1), 0x55)


@cache
def _boxes() -> tuple[bytes, bytes]:
    return bytes(map(_s0, range(256))), bytes(map(_s1, range(256)))


def _mix(word: int, *rotations: int) -> int:
    s0, s1 = _boxes()
    a, b, c, d = reduce(xor, (rotate(word, by) for by in rotations), word).to_bytes(4)
    return s0[a] << 24 | s1[b] << 16 | s0[c] << 8 | s1[d]


def _generate(key: bytes, iv: bytes, words: int) -> bytes:
    s = [k << 23 | int(d, 16) << 8 | v for k, d, v in zip(key, D.split(), iv, strict=True)]
    r1 = r2 = 0
    stream = bytearray()
    for clock in range(33 + words):
        x0 = s[15] >> 15 << 16 | s[14] & 0xFFFF
        x1, x2, x3 = ((s[a] & 0xFFFF) << 16 | s[b] >> 15 for a, b in ((11, 9), (7, 5), (2, 0)))
        w, w1, w2 = ((x0 ^ r1) + r2) & WORD, (r1 + x1) & WORD, r2 ^ x2
        r1 = _mix((w1 << 16 | w2 >> 16) & WORD, 2, 10, 18, 24)
        r2 = _mix((w2 << 16 | w1 >> 16) & WORD, 8, 14, 22, 30)
        if clock > 32:
            stream += (w ^ x3).to_bytes(4)
        v = (s[15] << 15) + (s[13] << 17) + (s[10] << 21) + (s[4] << 20) + 257 * s[0]
        s = [*s[1:], (v + (w >> 1 if clock < 32 else 0)) % PRIME or PRIME]
    return bytes(stream)


def keystream(key: bytes, count: int, bearer: int, direction: int, octets: int) -> bytes:
    half = count << 32 | bearer << 27 | direction << 26
    return _generate(key, half.to_bytes(8) * 2, (octets + 3) // 4)


def mac_of_bits(key: bytes, count: int, bearer: int, direction: int, bits: str) -> bytes:
    half = count << 32 | bearer << 27
    iv = half.to_bytes(8) + (half ^ direction << 63 ^ direction << 15).to_bytes(8)
    words = (len(bits) + 31) // 32 + 2
    stream = int.from_bytes(_generate(key, iv, words))
    ones = (at for at, bit in enumerate(bits + "1") if bit == "1")
    return (reduce(xor, (stream >> (32 * words - 32 - at) for at in ones), stream) & WORD).to_bytes(4)


def mac(key: bytes, count: int, bearer: int, direction: int, message: bytes) -> bytes:
    return mac_of_bits(key, count, bearer, direction, "".join(f"{octet:08b}" for octet in message))
