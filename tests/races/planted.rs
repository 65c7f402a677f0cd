//! The exploration can fail: races are planted in a copy of the core, and their tests must find them.
//!
//! The copy is compiled once, with all of them. Each has a switch, and one is turned on at a time.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

struct Race {
    /// Under `rustvm/`.
    file: &'static str,
    text: &'static str,
    /// What replaces the text. `TEXT` stands for the text itself, and `RACE` for the switch.
    planted: &'static str,
    /// The tests that must each fail.
    tests: &'static [&'static str],
}

/// The switch, which is added to `lib.rs`.
const SWITCH: &str = r#"
extern crate std;

fn is_planted(number: usize) -> bool {
    static CHOSEN: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::env::var("PLANTED").unwrap().parse().unwrap());
    *CHOSEN == number
}
"#;

/// A way into a space that does not take its lock, which is added to `space/lock.rs`.
const LOCK_UNLESS: &str = "
impl<'v, M: Machine> Space<'v, M> {
    pub(crate) fn lock_unless(&self, skip: bool) -> SpaceGuard<'v, M> {
        if skip { SpaceGuard { mappings: Mappings::of(self), held: None } } else { self.lock() }
    }
}
";

const LOCAL_FLUSH: &str =
    "if RACE { self.machine().flush_all(self.tables.directory()) } else { TEXT }";

const RACES: &[Race] = &[
    // ---- Copy-on-write, and pmap ----
    Race {
        file: "space/fault.rs",
        text: "Claim::Wait => machine.pause()",
        planted: "Claim::Wait if RACE => break original, TEXT",
        tests: &["two_processes_write_one_page"],
    },
    Race {
        file: "space/fault.rs",
        text: "Claim::Copy(fresh) => break",
        planted: "Claim::Copy(fresh) if RACE => {
            vm.lock_with(&interrupts).pool.end_copy(original);
            let new = Pte::new(fresh.copy_of(original, machine), flags);
            self.change_pte(page, old, new);
            return Ok(new);
        }
        TEXT",
        tests: &["a_write_meets_the_other_sides_exit"],
    },
    Race {
        file: "space/change.rs",
        text: "let [low, high] = self.populated_ranges();",
        planted: "TEXT if RACE {
            let pool = &mut self.vm.lock().pool;
            let last = self.tables.release_frames(self.resident_part(low), pool).last_reference;
            self.unreserve(pool, last, last);
        }",
        tests: &["faults_and_an_exit_meet_pmap"],
    },
    // ---- Other CPUs' TLBs ----
    Race {
        file: "space/change.rs",
        text: "self.flush();",
        planted: LOCAL_FLUSH,
        tests: &[
            "a_write_meets_munmap",
            "a_write_meets_a_shrinking_heap",
            "a_write_meets_the_last_write_back",
        ],
    },
    Race {
        file: "space/protect.rs",
        text: "self.flush();",
        planted: LOCAL_FLUSH,
        tests: &["a_write_meets_mprotect"],
    },
    Race {
        file: "space/fork.rs",
        text: "parent.flush();",
        planted: "if RACE { vm.machine().flush_all(self.directory) } else { TEXT }",
        tests: &["a_write_meets_fork"],
    },
    Race {
        file: "space/fault.rs",
        text: "entry.change(old, new.write_protected());",
        planted: "if RACE {
            entry.change(old, new);
            self.machine().flush_others(directory);
            return self.machine().flush_page(directory, page);
        }
        TEXT",
        tests: &["a_copy_is_seen_by_all_at_once"],
    },
    // ---- A space's lock, and its threads ----
    Race {
        file: "space/fault.rs",
        text: "let mut space = self.lock();",
        planted: "let mut space = self.lock_unless(RACE);",
        tests: &["two_threads_touch_one_page"],
    },
    Race {
        file: "calls/sbrk.rs",
        text: "self.lock()",
        planted: "self.lock_unless(RACE)",
        tests: &["two_threads_move_the_break"],
    },
    Race {
        file: "uaccess/copy.rs",
        text: "self.lock()",
        planted: "self.lock_unless(RACE)",
        tests: &["a_copy_out_meets_munmap"],
    },
    Race {
        file: "space/state.rs",
        text: "machine.thread()",
        planted: "TEXT.filter(|_| !RACE)",
        tests: &["two_threads_fetch_strings"],
    },
    // ---- No change of a space sleeps half-way ----
    Race {
        file: "calls/mmap.rs",
        text: "write_back.finish(self.vm());",
        planted: "let _space = self.lock_unless(!RACE); TEXT",
        tests: &[
            "sbrk_under_the_files_lock_meets_a_fixed_map",
            "a_thread_that_sleeps_in_msync_delays_no_other",
            "a_thread_that_sleeps_in_munmap_delays_no_other",
        ],
    },
    Race {
        file: "calls/mmap.rs",
        text: "vm.cache_pages(file.name, first..first + size.div_ceil(PAGE_SIZE))?",
        planted: "{ let _space = self.lock_unless(!RACE); TEXT }",
        tests: &["a_thread_that_sleeps_in_mmap_delays_no_other"],
    },
    Race {
        file: "calls/mmap.rs",
        text: "map.check_file(file, range)?;",
        planted: "TEXT if RACE { self.lock().replace(Region::gap(range), 0, write_back)?; }",
        tests: &["a_write_meets_a_fixed_map_over_its_file_map"],
    },
    // ---- The page cache: a first map, the last unmap, and a write-back ----
    Race {
        file: "vm/files.rs",
        text: "machine.read_page(name, number * PAGE_SIZE, frame);",
        planted: "TEXT if RACE { machine.unlock_file(name); machine.lock_file(name); }",
        tests: &["two_first_maps_meet", "a_first_map_meets_the_kernels_write"],
    },
    Race {
        file: "cache/chunk.rs",
        text: "&& !self.needs_write_back()",
        planted: "&& (RACE || !self.needs_write_back())",
        tests: &["a_new_map_meets_the_last_unmap"],
    },
    Race {
        file: "vm/files.rs",
        text: "machine.lock_file(name);\n        {",
        planted: "if RACE {
            let Memory { cache, pool, .. } = &mut *self.lock();
            return cache.evict(machine, pool, pages);
        }
        TEXT",
        tests: &["the_last_unmap_meets_the_kernels_read_and_write"],
    },
    Race {
        file: "cache/chunk.rs",
        text: "self.write_backs.update(|count| count - 1);",
        planted: "TEXT if RACE { self.is_dirty.set(false); }",
        tests: &["a_new_map_meets_a_write_back"],
    },
    Race {
        file: "cache/chunk.rs",
        text: "self.write_backs.get() > 0",
        planted: "(!RACE && TEXT)",
        tests: &["the_last_unmap_meets_a_write_back"],
    },
    Race {
        file: "cache/files.rs",
        text: "self.users > 0",
        planted: "(!RACE && TEXT)",
        tests: &["two_first_maps_meet"],
    },
    Race {
        file: "vm/files.rs",
        text: "machine.write_page(name, number * PAGE_SIZE, frame);",
        planted: "if RACE { machine.unlock_file(name); } TEXT if RACE { machine.lock_file(name); }",
        tests: &["a_write_back_meets_the_kernels_read_and_write"],
    },
];

fn edit(path: &Path, change: impl FnOnce(String) -> String) {
    fs::write(path, change(fs::read_to_string(path).unwrap())).unwrap();
}

fn plant_all(root: &Path, copy: &Path) {
    let parts = r#"rm -rf "$0" && mkdir -p "$0/tests" &&
        cp -R Cargo.toml build.rs rustvm "$0" && cp -R tests/races "$0/tests""#;
    let copied = Command::new("sh").args(["-c", parts]).arg(copy).current_dir(root).status();
    assert!(copied.unwrap().success());
    for (number, Race { file, text, planted, .. }) in RACES.iter().enumerate() {
        let switch = format!("crate::is_planted({number})");
        edit(&copy.join("rustvm").join(file), |source| {
            assert!(source.contains(text), "{file} no longer says `{text}`: update {}", file!());
            source.replace(text, &planted.replace("RACE", &switch).replace("TEXT", text))
        });
    }
    edit(&copy.join("rustvm/space/lock.rs"), |source| source + LOCK_UNLESS);
    edit(&copy.join("rustvm/lib.rs"), |source| source + SWITCH);
}

#[test]
#[ignore = "the long form"]
fn each_planted_race_is_found() {
    let root = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap()).join("../..");
    let copy = root.join("target/tmp/planted");
    plant_all(&root, &copy);
    let mut missed = Vec::new();
    for (number, race) in RACES.iter().enumerate() {
        for test in race.tests {
            let mut cargo = Command::new(env::var_os("CARGO").unwrap());
            cargo.args(["test", "--locked", "--target-dir"]).arg(root.join("target"));
            cargo.args(["--", "--nocapture", test]).env("PLANTED", number.to_string());
            let output = cargo.current_dir(copy.join("tests/races")).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(!said.contains("could not compile"), "{said}");
            match said.split_once("panicked at ").filter(|_| !output.status.success()) {
                Some((_, rest)) => println!("{test}: {}", rest.lines().nth(1).unwrap_or_default()),
                None => missed.push(test),
            }
        }
    }
    assert!(missed.is_empty(), "these missed their races: {missed:?}");
}
