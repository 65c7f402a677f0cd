//! The steps, in order. Each is one folder of `patches/`: `step.rs` lists its edits and finds
//! their places, `message.txt` explains each edit, and the other files are the text that goes in.

// What the steps have in common. Each begins with `use super::*`.
use super::layout::{COURSE, Layout, MIT};
use super::port::{Pass, Port, REPLACED, name_taken, obstacle, process_structure};
use super::step::Edit::{Always, Once, OnlyIf};
use super::step::Step;
use super::text::c::{Part, Source, number};
use super::text::draft::{Draft, Splice, insertion, read};
use super::text::edit::{above, below};
use super::text::makefile::{self, Line, Word, base_name};
use anyhow::{Context, Result, ensure};

#[path = "../../../patches/01-build-today/step.rs"]
mod build_today;
#[path = "../../../patches/12-copy-on-write/step.rs"]
mod copy_on_write;
#[path = "../../../patches/08-exec/step.rs"]
pub mod exec;
#[path = "../../../patches/03-frame-pool/step.rs"]
mod frame_pool;
#[path = "../../../patches/04-kernel-tables/step.rs"]
mod kernel_tables;
#[path = "../../../patches/05-link-at-0x1000/step.rs"]
mod link_at_0x1000;
#[path = "../../../patches/02-link-rustvm/step.rs"]
mod link_rustvm;
#[path = "../../../patches/10-named-faults/step.rs"]
mod named_faults;
#[path = "../../../patches/14-pmap/step.rs"]
mod pmap;
#[path = "../../../patches/07-pointer-checks/step.rs"]
mod pointer_checks;
#[path = "../../../patches/16-processor-state/step.rs"]
mod processor_state;
#[path = "../../../patches/15-quick-checks/step.rs"]
mod quick_checks;
#[path = "../../../patches/13-read-only-text/step.rs"]
mod read_only_text;
#[path = "../../../patches/replace/step.rs"]
pub mod replace;
#[path = "../../../patches/09-shared-pages/step.rs"]
mod shared_pages;
#[path = "../../../patches/17-threads/step.rs"]
mod threads;
#[path = "../../../patches/update/step.rs"]
mod update;
#[path = "../../../patches/06-user-tables/step.rs"]
mod user_tables;
#[path = "../../../patches/11-zero-on-touch/step.rs"]
mod zero_on_touch;

pub const STEPS: [Step; 16] = [
    build_today::STEP,
    link_rustvm::STEP,
    frame_pool::STEP,
    kernel_tables::STEP,
    link_at_0x1000::STEP,
    user_tables::STEP,
    pointer_checks::STEP,
    exec::STEP,
    shared_pages::STEP,
    named_faults::STEP,
    zero_on_touch::STEP,
    copy_on_write::STEP,
    read_only_text::STEP,
    pmap::STEP,
    quick_checks::STEP,
    processor_state::STEP,
];

/// It follows the others, in a tree that has threads of its own.
pub const THREADS: Step = threads::STEP;

/// The steps that a tree can go without.
pub const OPTIONAL: [&str; 3] = ["shared-pages", "pmap", "processor-state"];

/// A tree with this many steps is adopted. It gets `UPDATE`, the `Always` edits of the steps that it
/// has, and any step that it lacks.
pub const ADOPTED: usize = 13;
pub const UPDATE: Step = update::STEP;
