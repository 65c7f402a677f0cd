//! `xtask grade` and `xtask submit`, run as a user runs them.
//!
//! Most cases use a mock tree, whose "kernel" is a shell script, and take milliseconds. `ours`
//! boots the real one.

mod archives;
mod class;
mod confinement;
mod harness;
mod ids;
mod mending;
mod moodle;
mod ours;
mod regrading;
mod scores;
mod sequences;
mod submit;
mod support;
mod table;
mod verdicts;
