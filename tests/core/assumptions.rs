//! What the other tests take for granted about the core's design: where things lie, and what they cost.
//!
//! A change to the design may break one of these on purpose, and dozens of tests would then fail for
//! that one reason. So each is checked before the first machine boots, and if one is broken the run
//! stops and names it. Correct it here, and then in the places that it lists.

use std::fmt::Debug;
use std::io::{Write, stderr};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::contract::{PMAP_DATA, PMAP_GUARD, PMAP_STACK, PMAP_TEXT, RUSTVM_MAX_ARGS};
use rustvm::{Deferred, Map};

use crate::sim::{
    Computer, Elf, FIRST_TABLE, PAGE, SHARED_PAGES, USERTOP, anonymous, from_top, shared_file,
};

/// What a space costs beside its pages and their tables: a directory, the top table, its state and
/// a page for strings.
pub const SPACE_FRAMES: u32 = 4;
/// What it reserves besides, while it overcommits or has threads.
pub const SCRATCH_FRAMES: u32 = 4;
/// What booting keeps on the course's map: four shared pages, a directory, and page tables. Four of
/// those are for RAM, one for stacks and eight for devices.
pub const BOOT_FRAMES: u32 = 18;
pub const STACK_PAGES: u32 = 4;
/// The entries of `argv`, with its closing null.
pub const MOST_ARGUMENTS: u32 = 32;

struct Assumption {
    claim: &'static str,
    /// The places in `tests/core` that depend on it.
    used_by: &'static str,
    /// Says how the core differs, if it does.
    probe: fn(&Computer) -> Option<String>,
}

const FRAMES: u32 = 100;

const ASSUMPTIONS: [Assumption; 8] = [
    Assumption {
        claim: "a program has a guard page above it, then a stack of STACK_PAGES, then the heap",
        used_by: "`exec` in versus_model/reference.rs, and the tests that run `Elf::typical`",
        probe: |computer| {
            let process = computer.run(&Elf::typical()).unwrap();
            let name = |kind| match kind {
                PMAP_TEXT => "text",
                PMAP_DATA => "data",
                PMAP_GUARD => "guard",
                PMAP_STACK => "stack",
                _ => "other",
            };
            let found = process.regions().into_iter().map(|it| (name(it.kind), it.start));
            let found = Vec::from_iter(found.chain([("heap", process.heap_end())]));
            let heap = 0x7000 + STACK_PAGES * PAGE;
            let program = [("text", 0x1000), ("data", 0x3000)];
            let rest = [("guard", 0x6000), ("stack", 0x7000), ("heap", heap)];
            compare(found, [&program[..], &rest].concat())
        },
    },
    Assumption {
        claim: "the stack does not grow: a touch of the page under it is refused",
        used_by: "`violation` in versus_model/reference.rs, faults.rs and pointers.rs",
        probe: |computer| {
            let mut process = computer.run(&Elf::typical()).unwrap();
            let stack = process.regions().into_iter().find(|it| it.kind == PMAP_STACK)?;
            let under = stack.start - 1;
            process.write(under, b"x").ok().map(|()| format!("a write to {under:#x} is allowed"))
        },
    },
    Assumption {
        claim: "there are four shared pages or more, placed from USERTOP down, with maps under them",
        used_by: "`place` in versus_model/reference_maps.rs, shared.rs and `from_top`",
        probe: |computer| {
            let mut process = computer.spawn().unwrap();
            let found = [process.shmem_access(3), process.map(&anonymous(1))];
            compare(found, [Ok(USERTOP - PAGE), Ok(from_top(SHARED_PAGES + 1))])
        },
    },
    Assumption {
        claim: "`argv` has MOST_ARGUMENTS entries",
        used_by: "exec.rs",
        probe: |_| compare(RUSTVM_MAX_ARGS, MOST_ARGUMENTS),
    },
    Assumption {
        claim: "an empty space costs SPACE_FRAMES",
        used_by: "the sizes that tests give to `Computer::new`",
        probe: |computer| compare(cost(computer, || computer.spawn()), SPACE_FRAMES),
    },
    Assumption {
        claim: "booting keeps BOOT_FRAMES",
        used_by: "the sizes that tests give to `Computer::new`",
        probe: |computer| {
            let observer = cost(computer, || computer.spawn());
            compare(FRAMES - computer.available() - observer, BOOT_FRAMES)
        },
    },
    Assumption {
        claim: "a second thread costs a page for its strings, and SCRATCH_FRAMES",
        used_by: "versus_model/with_threads.rs and threads.rs",
        probe: |computer| {
            let (machine, mut process) = (computer.machine(), computer.spawn().unwrap());
            machine.has_threads.store(true, Relaxed);
            compare(cost(computer, || process.add_thread(&machine.threads[1])), 1 + SCRATCH_FRAMES)
        },
    },
    Assumption {
        claim: "a shared map of a file costs a frame for each page, and one for a chunk of the index",
        used_by: "versus_model/reference_files.rs and versus_model/refusals.rs",
        probe: |computer| {
            let mut process = computer.spawn().unwrap();
            let map = Map { address: PAGE, is_fixed: true, ..shared_file(2, 0, 2) };
            compare(cost(computer, || process.map(&map)), 2 + 1 + FIRST_TABLE)
        },
    },
];

fn compare<T: PartialEq + Debug>(found: T, assumed: T) -> Option<String> {
    (found != assumed).then(|| format!("{found:x?}\n  assumed: {assumed:x?} (numbers are in hex)"))
}

/// How many frames are taken or reserved while what `work` gives is alive.
fn cost<T>(computer: &Computer, work: impl FnOnce() -> T) -> u32 {
    let before = computer.available();
    let _outcome = work();
    before - computer.available()
}

/// Ends the whole run if an assumption is broken.
pub fn check() {
    static CHECKED: OnceLock<()> = OnceLock::new();
    CHECKED.get_or_init(|| {
        let broken = ASSUMPTIONS.iter().filter_map(|Assumption { claim, used_by, probe }| {
            let difference = probe(&Computer::unchecked(FRAMES, Deferred::all()))?;
            Some(format!(
                "\nThey assume that {claim}.\n  found:   {difference}\n  used by: {used_by}\n"
            ))
        });
        let report = String::from_iter(broken);
        if !report.is_empty() {
            // The test harness would hold back what `eprintln` prints.
            let heading = "The core no longer does what its tests assume, so they were stopped.";
            _ = writeln!(
                stderr(),
                "\n{heading}\n{report}\nThe assumptions are kept in {}.",
                file!()
            );
            std::process::exit(1);
        }
    });
}

/// How many pages one chunk of the page cache's index lists. That depends on the size of a private
/// struct, so it is measured: the first map of two pages that costs one frame more straddles two chunks.
pub fn pages_in_a_chunk() -> u32 {
    static PAGES: OnceLock<u32> = OnceLock::new();
    *PAGES.get_or_init(|| {
        let computer = Computer::roomy();
        let cost_at = |page| {
            let mut process = computer.spawn().unwrap();
            cost(&computer, || process.map(&shared_file(1, page, 2)).unwrap())
        };
        let least = cost_at(0);
        (1..=1024).find(|&page| cost_at(page - 1) > least).expect("the index has no chunks")
    })
}

#[test]
fn hold() {
    check();
    assert!(pages_in_a_chunk() > 8, "the tests' short maps must fit in one chunk");
}
