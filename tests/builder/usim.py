"""The two USIM algorithms."""

from dataclasses import dataclass

from Crypto.Cipher import AES

from .galois import xor

DEFAULT_K = bytes(range(16))
# The separation bit, which EPS and 5GS both demand.
AMF = b"\x80\x00"


@dataclass(frozen=True)
class Vector:
    rand: bytes
    autn: bytes
    res: bytes
    ck: bytes
    ik: bytes

    @property
    def concealed_sqn(self) -> bytes:
        return self.autn[:6]


def _turn(block: bytes, octets: int) -> bytes:
    return block[octets:] + block[:octets]


@dataclass(frozen=True)
class XorUsim:
    """The test algorithm of TS 34.108 8.1.2."""

    k: bytes = DEFAULT_K
    res_octets: int = 16

    def vector(self, rand: bytes, sqn: bytes, amf: bytes = AMF) -> Vector:
        x = xor(self.k, rand)
        autn = xor(sqn, x[3:]) + amf + xor(sqn + amf, x)
        return Vector(rand, autn, x[: self.res_octets], _turn(x, 1), _turn(x, 2))

    def auts(self, rand: bytes, sqn: bytes) -> bytes:
        autn = self.vector(rand, sqn, bytes(2)).autn
        return autn[:6] + autn[8:]


@dataclass(frozen=True)
class Milenage:
    """TS 35.206."""

    k: bytes
    op: bytes

    def _encrypt(self, block: bytes) -> bytes:
        return AES.new(self.k, AES.MODE_ECB).encrypt(block)

    @property
    def opc(self) -> bytes:
        return xor(self._encrypt(self.op), self.op)

    def _outputs(self, rand: bytes, sqn: bytes, amf: bytes) -> list[bytes]:
        opc = self.opc
        temp = self._encrypt(xor(rand, opc))
        blocks = [xor(temp, _turn(xor((sqn + amf) * 2, opc), 8))]
        blocks += [xor(_turn(xor(temp, opc), 4 * i), (1 << i).to_bytes(16)) for i in range(4)]
        return [xor(self._encrypt(block), opc) for block in blocks]

    def vector(self, rand: bytes, sqn: bytes, amf: bytes = AMF) -> Vector:
        out1, out2, ck, ik, _ = self._outputs(rand, sqn, amf)
        return Vector(rand, xor(sqn, out2) + amf + out1[:8], out2[8:], ck, ik)

    def auts(self, rand: bytes, sqn: bytes) -> bytes:
        outputs = self._outputs(rand, sqn, bytes(2))
        return xor(sqn, outputs[4]) + outputs[0][8:]


Usim = XorUsim | Milenage
