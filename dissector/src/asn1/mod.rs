//! ASN.1 packed encoding rules (X.691), aligned and unaligned: one reader and one walker.
