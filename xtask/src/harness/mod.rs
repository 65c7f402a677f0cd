//! Builds and boots scratch copies of xv6 trees, for the commands and for the tests.

mod cleanup;
pub mod files;
mod guest;
mod jail;
mod ours;
mod probe;
mod process;
mod program;
mod progress;
mod tools;
mod tree;
mod watchdog;

pub use cleanup::Scratch;
pub use guest::{Boot, Guest, PANIC, PROMPT};
pub use jail::Confinement;
pub use ours::{compile_rust, lock, repo_root};
pub use process::{Output, Process, Stop, run};
pub use program::{Program, inline_includes};
pub use tools::{compiler, find_program, make_command, prefixed, qemu_words};
pub use tree::Tree;
