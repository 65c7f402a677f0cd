//! What shared maps have left on the disk when the machine is turned off.

use crate::check::Disk;
use anyhow::Result;
use xtask::harness::{Boot, Program};

/// The files that `maps.c` writes back, each in a way of its own.
const WRITTEN_BACK: [&str; 7] =
    ["synced", "anothers", "unmapped", "replaced", "exited", "execed", "killed"];

fn contents(stored: &str) -> Vec<u8> {
    format!("{stored:\0<8900}{stored:\0<99}.").into_bytes()
}

#[test]
fn a_store_survives_a_reboot_after_msync_or_the_last_unmap() -> Result<()> {
    let tree = testkit::built()?;
    tree.install(&Program::new(include_str!("maps.c")))?;
    let mut guest = tree.boot(&Boot::default().cpus(2))?;
    guest.wait_for_shell()?;
    guest.send("tester\n")?;
    guest.expect("ready\n")?;
    drop(guest);

    let files = Disk::load(&tree.path().join("fs.img"))?.check()?;
    // Nothing asked for this one, which shows that the others did not get there by themselves.
    assert!(files["/pending"] == contents(""));
    let mut guest = tree.boot(&Boot::default())?;
    guest.wait_for_shell()?;
    for name in WRITTEN_BACK {
        assert!(files[&format!("/{name}")] == contents(name), "{name} is wrong on the disk");
        assert_eq!(guest.command(&format!("cat {name}"))?.matches(name).count(), 2);
    }
    Ok(())
}
