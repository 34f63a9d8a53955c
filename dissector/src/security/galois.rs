//! Arithmetic in GF(2^8), from which the S-boxes are worked out at compile time.

/// Multiplication where x^8 reduces to `polynomial`.
pub(super) const fn multiply(mut a: u8, mut b: u8, polynomial: u8) -> u8 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a = (a << 1) ^ (polynomial * (a >> 7));
        b >>= 1;
    }
    product
}

pub(super) const fn power(mut base: u8, mut exponent: u8, polynomial: u8) -> u8 {
    let mut result = 1;
    while exponent != 0 {
        if exponent & 1 == 1 {
            result = multiply(result, base, polynomial);
        }
        base = multiply(base, base, polynomial);
        exponent >>= 1;
    }
    result
}
