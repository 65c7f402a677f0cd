//! `xtask patches` and `xtask adopt`, run as a user runs them, on a plain-C form of our own tree.

mod boots;
mod delivery;
mod lint;
mod plain;
mod refusals;
mod solved_in_c;
mod support;
mod variations;
