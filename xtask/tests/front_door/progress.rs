//! A long, quiet step shows its progress on a terminal, and nowhere else.

use crate::checkout::{Checkout, Says};
use anyhow::Result;

#[test]
fn grading_shows_the_build_and_gives_the_advice_once() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.write("xv6/user/unlisted.c", "")?;
    let said = checkout.typed("TERM=xterm make grade ONLY=null").says("\n10/10\n")?;
    assert!(said.contains(" s] CC ") && said.contains("\x1b[Knull"), "{said}");
    // Like any line of the build, the note may also flash past in the line that shows progress.
    let notes = said.matches("note: user/unlisted.c is not built").count();
    assert_eq!(notes - said.matches(" s] note: ").count(), 1, "{said}");
    Ok(())
}

#[test]
fn a_pipe_gets_no_progress_from_the_grader() -> Result<()> {
    let checkout = Checkout::new()?;
    // The first make that it runs is slow, and the next fails, which saves grading the archive.
    checkout.shell("echo 'clean: pause\npause: ; @sleep 1; rm Makefile' >>xv6/Makefile")?;
    let said = checkout.typed("TERM=xterm make submit ID=1 2>&1 | cat").says("Packing xv6\n")?;
    assert!(!said.contains(" s] "), "{said}");
    Ok(())
}

#[test]
fn cargo_shows_its_progress_bar_on_a_terminal_alone() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("mkdir -p slow/src && touch slow/src/lib.rs")?;
    checkout
        .write("slow/Cargo.toml", "[package]\nname = 'slow'\nedition = '2024'\n[workspace]\n")?;
    let pause = "fn main() { std::thread::sleep(std::time::Duration::from_millis(1500)) }";
    checkout.write("slow/build.rs", pause)?;
    let build =
        "cd slow; rm -rf target; env -u CI TERM=xterm sh ../rustvm/link/cargo.sh build --quiet";
    checkout.typed(build).says(": slow")?;
    assert_eq!(checkout.shell(&format!("{build} 2>&1 | cat"))?, "");
    Ok(())
}
