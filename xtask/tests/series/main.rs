//! `xtask patches`, `adopt` and `check`, run as a user runs them, on C-only forms of our own tree.

mod boots;
mod c_kernel;
#[path = "../front_door/checkout.rs"]
mod checkout;
mod choices;
mod delivery;
mod lint;
mod messages;
mod refusals;
mod releases;
mod solved_in_c;
mod support;
mod threads;
mod truth;
mod update;
mod variations;
