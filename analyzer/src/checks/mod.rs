//! The checks that need no memory of the UE.

pub(crate) mod message;
