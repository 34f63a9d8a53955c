//! The `tmcscan` command.

#![allow(dead_code, unused_variables, unused_imports)]

mod report;
mod transcript;

fn main() {}
