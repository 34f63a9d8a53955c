//! ASN.1 packed encoding rules (X.691), aligned and unaligned: one reader and one walker.

mod reader;

pub(crate) use reader::{Aligned, Malformed, Reader, Result, Unaligned};
