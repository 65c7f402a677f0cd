//! The exploration can fail: a race is planted in a copy of the core, and its test must find it.
//! None of these changes what a lone CPU does.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const LOCAL_FLUSH: &str = "self.vm.machine.flush_all(self.directory());";

/// The file, the text to replace, the race to put there, and the test that must fail.
const RACES: [[&str; 4]; 14] = [
    [
        "fault.rs",
        "Claim::Wait => machine.pause()",
        "Claim::Wait => break original",
        "two_holders_write_one_page",
    ],
    [
        "fault.rs",
        "Claim::Copy(fresh) => break fresh.copy_of(original, machine),",
        "Claim::Copy(fresh) => {
            masked.lock().pool.end_copy(original);
            let frame = fresh.copy_of(original, machine);
            return Some(self.remap(page, flags, frame));
        }",
        "a_write_meets_the_other_holders_exit",
    ],
    [
        "space.rs",
        "        self.record().clear();",
        "drop(state); let _state = self.vm.lock(); self.record().clear();",
        "faults_and_an_exit_meet_pmap",
    ],
    ["maps.rs", "self.flush();", LOCAL_FLUSH, "a_write_meets_munmap"],
    ["protect.rs", "self.flush();", LOCAL_FLUSH, "a_write_meets_mprotect"],
    ["space.rs", "self.flush();", LOCAL_FLUSH, "a_write_meets_a_shrinking_heap"],
    ["fork.rs", "self.flush();", LOCAL_FLUSH, "a_write_meets_fork"],
    [
        "fault.rs",
        "(self.take_turn(), self.contents(page))",
        "((), self.contents(page))",
        "two_threads_touch_one_page",
    ],
    [
        "fault.rs",
        "entry.set(mapping.cleaned());",
        "entry.set(mapping);",
        "a_copy_is_seen_by_all_at_once",
    ],
    ["space.rs", "self.take_turn())", "())", "two_threads_move_the_break"],
    [
        "space.rs",
        "self.take_turn())",
        "self.take_turn_to_change())",
        "sbrk_under_a_lock_meets_a_sleeping_change",
    ],
    [
        "user_pointer.rs",
        "let _turn = self.take_turn();\n        self.judge(address, range.size()",
        "self.judge(address, range.size()",
        "a_copy_out_meets_munmap",
    ],
    ["files.rs", "if self.is_shared() {", "if false {", "a_write_meets_the_last_save"],
    [
        "threads.rs",
        "let thread = if self.is_shared()",
        "let thread = if false",
        "two_threads_fetch_strings",
    ],
];

#[test]
#[ignore = "the long form"]
fn each_planted_race_is_found() {
    let root = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap()).join("../..");
    let copy = root.join("target/tmp/planted");
    fs::create_dir_all(copy.join("tests")).unwrap();
    for [file, text, race, test] in RACES {
        let parts = "cp -R Cargo.toml build.rs rustvm \"$0\" && cp -R tests/races \"$0/tests\"";
        let copied = Command::new("sh").args(["-c", parts]).arg(&copy).current_dir(&root).status();
        assert!(copied.unwrap().success());
        let path = copy.join("rustvm").join(file);
        let source = fs::read_to_string(&path).unwrap();
        assert!(source.contains(text), "{file} no longer says `{text}`");
        fs::write(path, source.replace(text, race)).unwrap();

        let mut cargo = Command::new(env::var_os("CARGO").unwrap());
        cargo.args(["test", "--locked", "--target-dir", "../../target", "--", "--nocapture", test]);
        let output = cargo.current_dir(copy.join("tests/races")).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let reason = said.split_once("panicked at ").map(|(_, rest)| rest.lines().nth(1));
        assert!(!output.status.success() && reason.is_some(), "{test} missed it:\n{said}");
        println!("{test} found its race: {}", reason.flatten().unwrap_or_default());
    }
}
