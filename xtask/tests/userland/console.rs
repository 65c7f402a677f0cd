//! Typing at the console.

use crate::Session;
use anyhow::Result;
use regex::Regex;
use testkit::seed;

#[test]
fn line_editing() -> Result<()> {
    let mut session = Session::start()?;
    for (keys, output) in [
        ("echo abx\x08c", "abc\n"),
        ("echo abxy\x7f\x7fc", "abc\n"),
        ("rubbish\x15echo fresh", "fresh\n"),
        ("x\x08\x08\x08\x15echo past the start", "past the start\n"),
        ("echo one two  \x17three", "one three\n"),
        ("\x1b[A\x1bOBecho a\x1b[3~b\x1b[1;5Dc\x1b[[Ad\x1be\x1a\x0c", "abcde\n"),
        // rxvt's Shift-Delete, Ctrl-Delete, Ctrl-Shift-Delete and Shift-F11.
        ("echo a\x1b[3$b\x1b[3^c\x1b[3@d\x1b[23$e", "abcde\n"),
        ("echo 한글\x7f", "한\n"),
        ("echo ae\u{301}\x7f", "a\n"),
    ] {
        assert_eq!(session.guest.command(keys)?, output, "after {keys:?}");
    }
    Ok(())
}

#[test]
fn erasing_takes_back_as_many_columns_as_were_shown() -> Result<()> {
    let mut session = Session::start()?;
    for (text, columns) in [("é", 1), ("한", 2), ("😀", 2), ("e\u{301}", 1), ("\t", 1)] {
        session.guest.send(format!("{text}\x7f#"))?;
        let echo = session.guest.expect("#")?;
        assert_eq!(echo, text.replace('\t', " ") + &"\x08 \x08".repeat(columns) + "#");
    }
    // Text in another encoding goes a byte at a time, and takes nothing else with it.
    session.guest.send(b"\x15echo ab\xb1\xe9\x7f\x7f")?;
    assert_eq!(session.guest.command("c")?, "abc\n");
    Ok(())
}

/// Types random keys, and checks each line against what a person would expect it to hold.
fn random_keys(seed: u32, lines: usize) -> Result<()> {
    let letters = ["a", "O", "7", "~", "é", "한", "😀"];
    let silent = ["\x1b[D", "\x1bOA", "\x1b[3~", "\x1b[1;5C", "\x1b[200~", "\x1a", "\x1c"];
    let (mut session, mut random) = (Session::start()?, fastrand::Rng::with_seed(seed.into()));
    for _ in 0..lines {
        let (mut keys, mut line) = (String::new(), String::new());
        for _ in 0..30 {
            match random.u8(..4) {
                0 => keys += random.choice(silent).unwrap(),
                1 => keys.extend(line.pop().map(|_| '\x7f')),
                _ => {
                    let letter = random.choice(letters).unwrap();
                    (keys, line) = (keys + letter, line + letter);
                }
            }
        }
        assert_eq!(
            session.guest.command(&format!("echo :{keys}"))?,
            format!(":{line}\n"),
            "{keys:?}"
        );
    }
    Ok(())
}

#[test]
fn random_keys_corrupt_no_line() -> Result<()> {
    random_keys(seed::fixed(), 20)
}

#[test]
#[ignore = "the long form"]
fn random_keys_corrupt_none_of_many_lines() -> Result<()> {
    random_keys(seed::fresh(), 200)
}

#[test]
fn control_d_ends_input() -> Result<()> {
    let mut session = Session::start()?;
    session.guest.send("wc\none two\rthree\n\x04")?;
    session.guest.expect(r"2 3 14\n\$ ")?;

    // At the prompt it ends the shell, and init starts another, back in the root.
    session.replay("$ mkdir d; cd d; echo here > f")?;
    session.guest.send("\x04")?;
    session.guest.wait_for_shell()?;
    session.replay("$ cat d/f\nhere")
}

#[test]
fn control_p_lists_processes_and_spares_the_line() -> Result<()> {
    let mut session = Session::start()?;
    session.guest.send("echo un\x10")?;
    let list = session.guest.expect(r"kernel stacks: .*\n")?;
    for process in [r"\b1\b.*\binit\b", r"\b2\b.*\bsh\b"] {
        assert!(Regex::new(process)?.is_match(&list), "{list}");
    }
    assert_eq!(session.guest.command("broken")?, "unbroken\n");
    Ok(())
}

#[test]
fn a_long_paste_loses_nothing() -> Result<()> {
    let mut session = Session::start()?;
    let text: String =
        (0..300).map(|line| format!("{line} {}\n", "paste ".repeat(line % 13))).collect();
    // It arrives while the shell is busy and nothing reads the console.
    session.guest.send(format!("stressfs; cat > f\n{text}\x04"))?;
    session.guest.expect(r"\$ ")?;
    assert_eq!(session.guest.command("cat f")?, text);
    Ok(())
}

#[test]
fn a_paste_larger_than_the_kernels_buffer_waits_for_a_late_reader() -> Result<()> {
    let late = r#"
        #include "types.h"
        #include "user.h"
        int main(void) {
          char line[100];
          int total = 0, size;
          printf(1, "ready\n");
          sleep(100);
          while ((size = read(0, line, sizeof line)) > 0) total += size;
          printf(1, "got %d bytes\n", total);
          exit();
        }"#;
    // A small buffer is sure to fill in time, however slow the host is.
    let tree = testkit::built()?;
    let console = tree.read("kernel/console.c")?;
    assert!(console.contains("CAPACITY = 64 * 1024"));
    tree.write("kernel/console.c", console.replace("CAPACITY = 64 * 1024", "CAPACITY = 256"))?;
    tree.write("user/tester.c", late)?;
    let mut session = Session::at_prompt(tree)?;
    session.guest.send("tester\n")?;
    session.guest.expect("ready\n")?;
    session.guest.send(format!("{}\n", "x".repeat(69)).repeat(100) + "\x04")?;
    assert!(session.guest.expect(r"got \d+ bytes")?.ends_with("got 7000 bytes"));
    Ok(())
}
