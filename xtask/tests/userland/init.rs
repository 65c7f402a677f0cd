//! init, on a disk where the files that it needs have been tampered with.

use crate::Session;
use anyhow::Result;

#[test]
fn a_file_named_console_is_left_alone() -> Result<()> {
    let mut session = Session::start()?;
    session.replay("$ rm console; echo mine > console; mkdir console1")?;
    let mut session = session.restart()?;
    session.guest.expect("using /console2\n")?;
    session.guest.wait_for_shell()?;
    session.replay("$ cat console\nmine")
}

#[test]
fn a_missing_shell_is_reported_and_tried_again() -> Result<()> {
    let mut session = Session::start()?;
    session.replay("$ rm sh")?;
    session.guest.send("exit\n")?;
    for _ in 0..2 {
        session.guest.expect("init: starting sh\ninit: cannot run /sh")?;
    }
    Ok(())
}
