"""The ciphering and integrity algorithms by number, which EPS and 5GS share (TS 33.401 annex B)."""

from Crypto.Cipher import AES
from Crypto.Hash import CMAC

from . import snow3g, zuc
from .galois import xor


def _aes_prefix(count: int, bearer: int, direction: int) -> bytes:
    return (count << 32 | bearer << 27 | direction << 26).to_bytes(8)


def cipher(algorithm: int, key: bytes, count: int, bearer: int, direction: int, data: bytes) -> bytes:
    if algorithm == 0:
        return data
    if algorithm == 2:
        return AES.new(key, AES.MODE_CTR, nonce=_aes_prefix(count, bearer, direction)).encrypt(data)
    keystream = {1: snow3g.keystream, 3: zuc.keystream}[algorithm]
    return xor(data, keystream(key, count, bearer, direction, len(data)))


def mac(algorithm: int, key: bytes, count: int, bearer: int, direction: int, data: bytes) -> bytes:
    if algorithm == 0:
        return bytes(4)
    if algorithm == 2:
        return CMAC.new(key, _aes_prefix(count, bearer, direction) + data, ciphermod=AES).digest()[:4]
    return {1: snow3g.mac, 3: zuc.mac}[algorithm](key, count, bearer, direction, data)
