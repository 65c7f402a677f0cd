//! Building and booting.

use crate::checkout::{Checkout, Says};
use anyhow::Result;
use xtask::harness::{Guest, Stop};

#[test]
fn qemu_gives_a_shell_and_keeps_the_users_files() -> Result<()> {
    let checkout = Checkout::new()?;
    let mut guest = checkout.starts("make qemu CPUS=4")?;
    guest.wait_for_shell()?;
    assert_eq!(guest.transcript().matches(": starting\n").count(), 4);
    guest.command("echo mine > notes")?;
    guest.send("\x01x")?;
    assert_eq!(guest.wait_for_end(), Stop::Exited);

    checkout.typed("make clean").says("fs.img.saved-1")?;
    assert!(!checkout.path("xv6/build").exists());
    checkout.typed("cd xv6 && make -j2 xv6.img fs.img").says("MKFS")?;
    let mut guest = checkout.starts("make qemu FS=fs.img.saved-1")?;
    guest.wait_for_shell()?;
    assert_eq!(guest.command("cat notes")?, "mine\n");
    drop(guest);

    checkout.starts("make qemu-nox CPUS=1")?.wait_for_shell()
}

#[test]
fn the_large_map_boots() -> Result<()> {
    let checkout = Checkout::with_large_library()?;
    let mut guest = checkout.starts("make -j2 qemu MEMORY=large")?;
    guest.wait_for_shell()?;
    assert!(guest.command("shmdemo")?.contains("0x7FFFF000"));
    Ok(())
}

#[test]
fn overcommit_is_on_only_when_it_is_asked_for() -> Result<()> {
    let checkout = Checkout::new()?;
    let tester = r#"#include "types.h"
        #include "user.h"
        int main(void) {
          int children = 0, pid;
          sbrk(500000);
          while (children < 50 && (pid = fork()) > 0) children++;
          if (pid == 0) sleep(1000);
          else printf(1, children == 50 ? "granted\n" : "refused\n");
          exit();
        }"#;
    checkout.write("xv6/user/tester.c", tester)?;
    let answer = |mut guest: Guest| guest.wait_for_shell().and_then(|()| guest.command("tester"));
    assert_eq!(answer(checkout.starts("make qemu OVERCOMMIT=1")?)?, "granted\n");
    assert_eq!(answer(checkout.starts("make qemu")?)?, "refused\n");
    checkout.typed("make qemu OVERCOMMIT=yes").refuses("must be 0 (the default) or 1")?;
    Ok(())
}

#[test]
fn where_names_a_line_of_this_checkout() -> Result<()> {
    let checkout = Checkout::new()?;
    let tour = checkout.read("docs/tour.md")?;
    let crash = tour.split("```").find(|block| block.contains("numbers[4] = 1")).unwrap();
    checkout.write("xv6/user/tester.c", &crash["c\n".len()..])?;
    checkout.typed("make").says("tester")?;
    checkout.typed("make where PROG=tester EIP=0x1018").says("main at user/tester.c:")?;
    // Any one address may fall between two functions.
    checkout.typed("make where PROG=kernel EIP=0x1052f6").says(" at ")?;
    // This part of the kernel was compiled in another folder.
    checkout
        .typed("make where PROG=kernel EIP=$(nm xv6/kernel/kernel | sed -n 's/ T sys_fork$//p')")
        .says("sys_fork at kernel/sysproc.c:")?;
    Ok(())
}

#[test]
#[ignore = "long"]
fn a_type_error_in_the_library_ends_with_the_compilers_words() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("echo 'const _: u32 = false;' >>rustvm/frames/pool.rs")?;
    let said = checkout.typed("make").refuses("mismatched types")?;
    let last = said.lines().rfind(|line| !line.starts_with("make"));
    assert!(last.unwrap().contains("could not compile `rustvm`"), "{said}");
    Ok(())
}

/// A Mac's own `ar` leaves out ELF files.
#[test]
#[ignore = "long"]
fn the_library_is_made_with_the_chosen_tools_alone() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell(
        r#"mkdir ../bin; rm -r xv6/rust; cd ../bin
        for tool in gcc ld ar objcopy; do
          printf '#!/bin/sh\necho %s >>"$0.used"; exec %s "$@"\n' $tool "$(command -v ${TOOLPREFIX:-}$tool)" >x-$tool
        done
        chmod +x *"#,
    )?;
    checkout.shell(r#"PATH=$PWD/../bin:$PATH make -C xv6 rust TOOLPREFIX=x-"#)?;
    assert!(checkout.path("../bin/x-ar.used").exists());
    Ok(())
}

impl Checkout {
    /// With the library already compiled for both memory maps.
    pub fn with_large_library() -> Result<Self> {
        let (checkout, large) = (Self::new()?, testkit::built_large()?);
        checkout.shell(&format!("cp '{}'/rust/rustvm-large.* xv6/rust", large.path().display()))?;
        Ok(checkout)
    }
}
