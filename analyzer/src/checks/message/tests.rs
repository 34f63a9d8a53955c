//! Each message rule, firing and at its boundary.
