"""Arithmetic in GF(2^n), from which the ciphers' S-boxes and the SNOW 3G MAC are computed."""


def multiply(a: int, b: int, polynomial: int) -> int:
    top = 1 << (polynomial.bit_length() - 1)
    product = 0
    while b:
        if b & 1:
            product ^= a
        a, b = a << 1, b >> 1
        if a & top:
            a ^= polynomial
    return product


def power(a: int, exponent: int, polynomial: int) -> int:
    result = 1
    while exponent:
        if exponent & 1:
            result = multiply(result, a, polynomial)
        a, exponent = multiply(a, a, polynomial), exponent >> 1
    return result


def rotate(value: int, by: int, width: int = 32) -> int:
    return (value << by | value >> (width - by)) & ((1 << width) - 1)


def xor(a: bytes, b: bytes) -> bytes:
    """`a` xor as much of `b` as it is long."""
    return (int.from_bytes(a) ^ int.from_bytes(b[: len(a)])).to_bytes(len(a))
