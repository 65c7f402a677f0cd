//! Builds and boots the result of the series in a copy, before the real tree is touched.

use super::library;
use super::port::Port;
use super::testbed::Testbed;
use super::text::draft::Files;
use crate::harness::{Boot, Tree};
use crate::pattern::Pattern;
use anyhow::{Result, anyhow, bail, ensure};
use regex::Regex;
use std::path::Path;
use std::time::Duration;

const BUILD_LIMIT: Duration = Duration::from_secs(600);
const BOOT_LIMIT: Duration = Duration::from_secs(20);
const QUOTED_LINES: usize = 12;
/// What the guest must print. The typed command has two spaces, so that its echo does not count.
const ANSWER: &str = "it runs";
const DEATH: &str = "kill proc";
/// Takes the place of an `init` that leads to no ordinary shell, such as one that asks for a login.
const BARE_INIT: &str = r#"
int mknod(), open(), write(), fork(), sleep();
int main(void) {
  mknod("trial", 1, 1);
  if (fork() == 0) write(open("trial", 1), "it runs\n", 8);
  for (;;) sleep(100);
}
"#;

/// Gives the compiled library of a result that works. If the result fails, the error says whether
/// the tree fails without the series too.
pub fn try_out(tree: &Path, changes: &Files) -> Result<Files> {
    let after = Testbed::new(tree, changes)?;
    let before = || Testbed::new(tree, &Files::new());
    let compiled = library::compile(&after.tree).and_then(|files| build(&after).map(|()| files));
    // The first step is part of the series too, but most trees need it in order to build at all.
    let untouched =
        || build(&Testbed { tree: Tree::copy_of(tree)?, cpus: 1, kernel_files: Vec::new() });
    let own_build =
        || before().and_then(|it| build(&it)).or_else(|own| untouched().map_err(|_| own));
    let compiled = compiled.map_err(|failure| match own_build() {
        Ok(()) => anyhow!("It builds without the series, but not with it:\n{failure:#}"),
        Err(own) => anyhow!("It does not build, even without the series:\n{own:#}"),
    })?;

    let Err(failure) = shell_answers(&after) else { return Ok(compiled) };
    let before = before()?;
    let Err(own) = build(&before).and_then(|()| shell_answers(&before)) else {
        bail!("It boots without the series, but not with it:\n{failure:#}");
    };
    after.tree.write(&Port::of(after.tree.path())?.layout.path("init.c"), BARE_INIT)?;
    let runs = build(&after).and_then(|()| after.tree.boot(&boot(&after))?.expect(ANSWER));
    ensure!(runs.is_ok(), "It does not boot, even without the series:\n{own:#}");
    println!("note: its shell did not run `echo`, before or after, so only the kernel was tried");
    Ok(compiled)
}

/// Not every makefile is safe in parallel, so only a second, serial run can fail.
pub fn build(bed: &Testbed) -> Result<()> {
    let make = |jobs| bed.tree.make(&[jobs, "xv6.img", "fs.img"], BUILD_LIMIT);
    make("-j4")?;
    let output = make("-j1")?;
    // Make's one line about a missing file is easily lost among the compiler's warnings.
    static MISSING: Pattern = Pattern::new(r"No rule to make target [`'](.*?)'");
    if let Some(found) = MISSING.captures(&output.text).filter(|_| !output.success) {
        bail!(
            "    The file {} is missing, and the makefile needs it. Put it back, or take it out of \
             the makefile.",
            &found[1]
        );
    }
    ensure!(output.success, "{}", last_lines(&output.text));
    Ok(())
}

fn boot(bed: &Testbed) -> Boot {
    Boot::default().cpus(bed.cpus).limit(BOOT_LIMIT).qemu_flags(&["-display", "none"])
}

fn shell_answers(bed: &Testbed) -> Result<()> {
    let attempt = |boot: Boot| -> Result<Result<(), String>> {
        let mut guest = bed.tree.boot(&boot)?;
        let answer = guest.expect(r"starting sh|kill proc|\$ |[#>] $").and_then(|seen| {
            ensure!(!seen.contains(DEATH));
            guest.send(format!("echo {}\n", ANSWER.replace(' ', "  ")))?;
            guest.expect(&format!("{ANSWER}|{DEATH}"))
        });
        let is_good = answer.is_ok_and(|seen| !seen.contains(DEATH));
        Ok(if is_good { Ok(()) } else { Err(guest.transcript()) })
    };
    // A kernel that prints at every tick can starve its processes on a busy host. It gets a second
    // try, on a clock that counts instructions.
    let outcome = match attempt(boot(bed))? {
        Err(seen) if !seen.contains(DEATH) && !seen.contains("panic") => {
            attempt(boot(bed).qemu_flags(&["-icount", "shift=0"]))?
        }
        outcome => outcome,
    };
    let Err(seen) = outcome else { return Ok(()) };
    // While page 0 was mapped, such a bug was silent.
    let is_null = Regex::new(r"\(cr2=0x[0-9a-f]{1,3}\)")?.is_match(&seen);
    let hint = match is_null {
        true => "\nThe kernel follows a null pointer there: test for it.",
        false if seen.contains(DEATH) || seen.contains("panic") => "",
        false => "\nAfter that its shell gave no answer in time.",
    };
    bail!("{}{hint}", last_lines(&bed.tree.explain(&seen)))
}

/// The end of the output, or the part from its first error if that comes earlier.
pub fn last_lines(output: &str) -> String {
    let lines: Vec<_> = output.lines().filter(|line| !line.trim().is_empty()).collect();
    let error = lines.iter().position(|it| it.contains("error:") || it.contains("undefined ref"));
    let last = &lines[lines.len().saturating_sub(QUOTED_LINES).min(error.unwrap_or(usize::MAX))..];
    let printable = |line: &&str| format!("    {}", line.replace(char::is_control, ""));
    last.iter().take(QUOTED_LINES).map(printable).collect::<Vec<_>>().join("\n")
}
