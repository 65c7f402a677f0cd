//! What Ctrl-C ends, and what it spares.

use crate::Session;
use anyhow::Result;

/// Says that it is ready, and never ends. Its argument says how it passes the time.
const ENDLESS: &str = r#"
    #include "types.h"
    #include "user.h"
    int main(int argc, char **argv) {
      char how = argv[1][0], byte;
      if (how == 'l') read(0, &byte, 1);
      if (how != 'q') printf(2, "ready\n");
      for (;;) {
        if (how == 'q' || how == 'l') sleep(1000);
        if (how == 'r') read(0, &byte, 1);
        if (how == 'p') printf(1, "more ");
        if (how == 'f' && fork() < 0) sleep(1);
      }
    }"#;

impl Session {
    /// Presses Ctrl-C once the line's command is ready, and gives what is said from then on.
    fn interrupt(&mut self, line: &str) -> Result<String> {
        self.guest.send(format!("{line}\n"))?;
        self.guest.expect("ready\n")?;
        self.guest.send("\x03")?;
        self.guest.expect(r"\^C\n")?;
        self.guest.expect(r"\$ ")
    }

    /// Waits until Ctrl-P lists just these.
    fn await_processes(&mut self, names: &str) -> Result<()> {
        loop {
            self.guest.send("\x10")?;
            let list = self.guest.expect("bytes used\n")?;
            let rows = list.lines().filter(|row| row.starts_with(char::is_numeric));
            if rows.filter_map(|row| row.split(' ').nth(2)).eq(names.split(' ')) {
                return Ok(());
            }
        }
    }
}

#[test]
fn it_ends_the_foreground_and_spares_the_shell_and_its_jobs() -> Result<()> {
    let mut session = Session::with_tester(ENDLESS)?;
    session.replay(
        "$ (echo /tester spin; echo 'echo script went on') > s; mkdir d; cd d; echo here > f",
    )?;
    session.background("tester quiet")?;
    for line in [
        "tester spin",
        "tester read",
        "tester print > console2",
        "tester spin | cat | cat",
        "(tester quiet | (cat; cat)) | tester spin",
        "tester spin; echo the list went on; cd /",
        "sh /s",
        "tester fork",
        // What it has not read goes, so that the shell cannot take it for a command.
        "tester line\nxecho half a line\necho typed ahead",
    ] {
        assert_eq!(session.interrupt(line)?, "$ ", "after `{line}`");
        session.await_processes("init sh tester")?;
        session.replay("$ cat f\nhere")?;
    }
    session.interrupt("tester print")?;
    session.interrupt("tester quiet & (tester quiet & tester spin)")?;
    session.await_processes("init sh tester tester tester")
}

#[test]
fn at_a_prompt_it_drops_the_line() -> Result<()> {
    let mut session = Session::start()?;
    for typed in ["", "echo dropped", "\x1b["] {
        session.guest.send(format!("{typed}\x03"))?;
        session.guest.expect(r"\^C\n\$ ")?;
        session.replay("$ echo c\nc")?;
    }
    session.await_processes("init sh")
}

#[test]
fn it_spares_a_shell_within_the_shell() -> Result<()> {
    let mut session = Session::with_tester(ENDLESS)?;
    session.guest.command("sh")?;
    session.interrupt("tester spin")?;
    session.await_processes("init sh sh")?;
    session.guest.command("exit")?;
    session.interrupt("tester spin")?;
    session.await_processes("init sh")
}

/// However soon it follows the line: before the shell has read it all, or has forked.
#[test]
fn it_is_never_lost() -> Result<()> {
    let mut session = Session::with_tester(ENDLESS)?;
    for delay in 0..40 {
        session.guest.send("tester quiet | tester quiet; tester quiet\n")?;
        std::thread::sleep(std::time::Duration::from_micros(delay * 200));
        session.guest.send("\x03echo b'ac'k\n")?;
        session.guest.expect("back\n")?;
    }
    session.await_processes("init sh")
}

/// A thread spins, another sleeps on a lock, and a third has outlived its maker and has a child.
const THREADED: &str = r#"
    #include "types.h"
    #include "user.h"
    #include "thread.h"
    lock_t lock;
    void spin(void *forks) { if (forks && fork()) printf(2, "forked\n"); for (;;) continue; }
    void block(void *unused) { lock_acquire(&lock); }
    void leave_an_orphan(void *unused) { thread_create(spin, "forks"); exit(); }
    int main(void) {
      lock_acquire(&lock);
      thread_create(leave_an_orphan, 0);
      thread_join();
      thread_create(block, 0);
      thread_create(spin, 0);
      spin(0);
    }"#;

#[test]
fn it_ends_every_thread() -> Result<()> {
    let mut session = Session::with_tester(THREADED)?;
    session.guest.send("tester\n")?;
    session.guest.expect("forked\n")?;
    session.await_processes("init sh tester tester tester tester tester")?;
    // The one that waits for the lock takes no time from the others.
    while {
        session.guest.send("\x10")?;
        !session.guest.expect("bytes used\n")?.contains("sleep tester")
    } {}
    session.guest.send("\x03")?;
    session.guest.expect(r"\^C\n")?;
    session.await_processes("init sh")
}

/// Exits at once, and leaves a thread or, given an argument, a child process.
const LEAVER: &str = r#"
    #include "types.h"
    #include "user.h"
    #include "thread.h"
    void stay(void *unused) { sleep(20); printf(2, "ready\n"); for (;;) sleep(1000); }
    int main(int argc, char **argv) {
      if (argc == 1) thread_create(stay, 0);
      else if (fork() == 0) stay(0);
      exit();
    }"#;

#[test]
fn it_ends_the_orphans_of_the_running_command_and_no_others() -> Result<()> {
    let mut session = Session::with_tester(LEAVER)?;
    session.replay("$ echo 'tester; cat' > script")?;
    for line in ["tester | cat", "tester child | cat", "(tester; tester) | cat", "sh script"] {
        session.interrupt(line)?;
        session.await_processes("init sh")?;
    }
    let mut left = String::from("init sh");
    for line in ["tester; cat", "tester & cat", "(tester & cat)"] {
        session.interrupt(line)?;
        left += " tester";
        session.await_processes(&left)?;
    }
    Ok(())
}
