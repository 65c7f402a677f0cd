//! The plain form runs before the series and after every step, and ends up as good as our own tree.

use crate::plain::plain;
use anyhow::{Context, Result};
use xtask::guest_tests;
use xtask::harness::{Boot, Program, repo_root};
use xtask::series::{compiled_library, write_all};

/// Tries what the steps bring, each in a child that may die of it.
const PROBE: &str = r#"
#include "types.h"
#include "user.h"

#define TRY(name, action) \
  if (fork() == 0) { action; printf(1, name " "); exit(); } else wait()

int
main(void)
{
  volatile char *null = 0, *text = (char *)main;
  TRY("null-reads", (void)*null);
  TRY("text-writes", *text = *text);
  TRY("heap-grows", sbrk(8192)[8191] = 1);
  TRY("linked-at-0", if ((uint)text >= 0x1000) exit());
  exit();
}
"#;

#[test]
fn every_step_boots_and_does_what_it_says() -> Result<()> {
    let work = plain();
    let patches = work.patches();
    assert_eq!(patches.len(), 14);
    assert_eq!(work.start()?.command("echo one two | wc")?.split_whitespace().nth(1), Some("2"));

    for (number, patch) in (1..).zip(&patches) {
        work.apply(patch);
        match number {
            1 => {
                work.write("user/tester.c", PROBE)?;
                // The series must leave nothing unused behind it.
                work.append("kernel/makefile.mk", "KERNEL_CFLAGS += -Werror\n");
            }
            2 => write_all(work.path(), &compiled_library()?)?,
            _ => {}
        }
        let seen = work.start().and_then(|mut guest| guest.command("tester"));
        let seen = seen.with_context(|| patch.display().to_string())?;
        let claims = [
            ("heap-grows", true),
            ("linked-at-0", number < 5),
            ("null-reads", number < 6),
            ("null pointer read at 0x0", number >= 10),
            ("text-writes", number < 13),
        ];
        for (phrase, is_expected) in claims {
            assert_eq!(seen.contains(phrase), is_expected, "{phrase}, at step {number}:\n{seen}");
        }
    }
    Ok(())
}

#[test]
fn the_result_passes_usertests_and_the_further_tests_without_rust() -> Result<()> {
    let mut work = plain();
    work.0.hide_rust()?;
    work.adopt();
    // Ours tests shared pages, so the plain form could not have it.
    work.replace("user/makefile.mk", "\twc ", "\tusertests wc ");
    let output = work.start()?.command("usertests")?;
    assert!(output.contains("ALL TESTS PASSED"), "{output}");
    let last_page = Program::load(&repo_root().join("tests/plain/last_page.c"))?;
    work.run(&last_page, &Boot::default())?.check()?;
    guest_tests::check_tree(&work)
}

#[test]
fn the_result_can_be_submitted_for_full_marks() {
    let work = plain();
    work.adopt();
    let options = ["--id", "1", "--out", ".", "--results", "results", "--time-limit", "60"];
    let output = work.xtask("submit", &options).unwrap();
    assert!(output.contains("\n220/220\n"), "{output}");
    assert!(work.beside("1_proj3.tar.gz").is_file());
}
