//! The core against a plain reference model.
//!
//! `world` does each step to both and `audit` compares them. The steps come from four places:
//! `random` sequences, `exhaustive` ones, `refusals` at each allocation and read, and `fuzz`ed files.

mod audit;
mod audit_files;
mod exhaustive;
mod fuzz;
mod loader;
mod overcommitting;
mod random;
mod reference;
mod reference_files;
mod reference_maps;
mod refusals;
mod rounds;
mod tables;
mod with_threads;
mod world;

use world::{Command, Step, Transfer, World};
