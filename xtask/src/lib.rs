//! The host side of rustvm: everything that builds, boots or packs an xv6 tree from outside.

pub mod bench;
pub mod grade;
pub mod guest_tests;
pub mod harness;
mod pattern;
pub mod picture;
pub mod series;
pub mod submission;
pub mod submit;
