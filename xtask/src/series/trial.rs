//! Builds and boots the result of the series in a copy, before the real tree is touched.

use super::library;
use super::port::Port;
use super::testbed::Testbed;
use super::text::draft::Files;
use crate::harness::Boot;
use anyhow::{Result, anyhow, bail, ensure};
use std::path::Path;
use std::time::Duration;

const BUILD_LIMIT: Duration = Duration::from_secs(600);
const BOOT_LIMIT: Duration = Duration::from_secs(30);
const QUOTED_LINES: usize = 12;
/// What the guest must print. The typed command has two spaces, so that its echo does not count.
const ANSWER: &str = "it runs";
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
    let compiled = compiled.map_err(|failure| match before().and_then(|it| build(&it)) {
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
    println!(
        "note: its shell does not run `echo` here, with or without the series, so only the kernel was tried"
    );
    Ok(compiled)
}

/// Not every makefile is safe in parallel, so only a second, serial run can fail.
pub fn build(bed: &Testbed) -> Result<()> {
    let make = |jobs| bed.tree.make(&[jobs, "xv6.img", "fs.img"], BUILD_LIMIT);
    make("-j4")?;
    let output = make("-j1")?;
    ensure!(output.success, "{}", last_lines(&output.text));
    Ok(())
}

fn boot(bed: &Testbed) -> Boot {
    Boot::default().cpus(bed.cpus).limit(BOOT_LIMIT).qemu_flags(&["-display", "none"])
}

fn shell_answers(bed: &Testbed) -> Result<()> {
    let mut guest = bed.tree.boot(&boot(bed))?;
    let answer = guest.expect(r"starting sh|kill proc|\$ |[#>] $").and_then(|_| {
        guest.send(format!("echo {}\n", ANSWER.replace(' ', "  ")))?;
        guest.expect(&format!("{ANSWER}|kill proc"))
    });
    let transcript = guest.transcript();
    ensure!(answer.is_ok() && !transcript.contains("kill proc"), "{}", last_lines(&transcript));
    Ok(())
}

pub fn last_lines(output: &str) -> String {
    let lines: Vec<_> = output.lines().filter(|line| !line.trim().is_empty()).collect();
    let last = &lines[lines.len().saturating_sub(QUOTED_LINES)..];
    let printable = |line: &&str| format!("    {}", line.replace(char::is_control, ""));
    last.iter().map(printable).collect::<Vec<_>>().join("\n")
}
