//! One walker for the packed encoding rules (X.691), aligned and unaligned.
//!
//! It follows a table of [`Shape`](shape::Shape)s, steps over what is not wanted, and leaves a tree of
//! tagged values. Extension additions have a length, so those of later releases are stepped over too.

mod bits;
#[cfg(test)]
mod facts;
mod shape;
pub(crate) mod tables;
mod tree;
mod walk;

pub(crate) use bits::Bits;
pub(crate) use tables::Tag;
pub(crate) use tree::{Node, Span, Tree};
