//! The safe core of rustvm, run on the host over a simulated machine.
//!
//! `sim` is the machine, `assumptions` lists what the tests take for granted, and `versus_model`
//! compares the core with a reference. The other modules each test one topic, and sort first, so a
//! fault shows in a small test before a large one. `RUSTVM_CONFIG` chooses the memory map, and
//! `make test ONLY=core` runs them on each. The ignored tests are the long forms.

#![allow(clippy::disallowed_methods)]
// Each of these fires on a constant of one map, in code that must serve both.
#![allow(clippy::unnecessary_min_or_max, clippy::absurd_extreme_comparisons)]

mod assumptions;
mod elf;
mod exec;
mod faults;
mod files;
mod fork;
mod kernel_map;
mod layers;
mod maps;
mod names;
mod page_use;
mod pmap;
mod pointers;
mod pool;
mod sbrk;
mod scratch;
mod shared;
mod sim;
mod strings;
mod tables;
mod threads;
mod versus_model;
