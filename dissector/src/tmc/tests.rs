//! Tests from the bit tables of TS 36.509 6 and TS 38.509 6.
