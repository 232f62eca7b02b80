//! What the tests and benchmarks that span several crates share.

#![deny(unsafe_code)]

pub mod heap;
pub mod profile;
pub mod served;
pub mod timing;

#[cfg(doctest)]
#[doc = include_str!("../../docs/head-end.md")]
mod head_end_manual {}
