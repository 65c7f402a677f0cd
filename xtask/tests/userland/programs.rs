//! What each program prints.

use crate::{Session, replay};
use anyhow::Result;
use regex::Regex;

#[test]
fn cat_and_wc() -> Result<()> {
    replay(
        "
        $ echo one two > a; (echo; echo '  three') > b; cat a missing / b | wc; wc a b missing
        cat: missing: no such file
        cat: /: is a directory
        3 3 17
        1 2 8 a
        2 1 9 b
        wc: missing: no such file
        $ cat a >> a; cat a
        cat: a: is also the output
        one two
        $ cat usertests usertests usertests usertests usertests > full; echo more >> full
        cat: cannot write: the file or disk is full
        echo: cannot write: the file or disk is full, or the reader has gone
        ",
    )
}

#[test]
fn grep() -> Result<()> {
    let mut session = Session::start()?;
    let lines = ["", "ac", "abc", "abbbcd", "xabc", "a*c", "^a$b", &"a".repeat(60)];
    for line in lines {
        session.replay(&format!("$ echo '{line}' >> f"))?;
    }
    // Each pattern, and the same in the regex crate's spelling.
    for (pattern, reference) in [
        ("", ""),
        ("^$", "^$"),
        ("bc", "bc"),
        ("^ab*c$", "^ab*c$"),
        ("a.c", "a.c"),
        ("^.*d$", "^.*d$"),
        ("b*b*c.", "b*b*c."),
        ("c$", "c$"),
        ("*c", r"\*c"),
        ("^^a$b", r"^\^a\$b"),
        // A backtracking matcher would never finish this one.
        (&format!("{}b", "a*".repeat(20)), "b"),
    ] {
        let reference = Regex::new(reference)?;
        let matching = lines.iter().filter(|line| reference.is_match(line));
        let expected: String = matching.flat_map(|line| [line, "\n"]).collect();
        let found = session.guest.command(&format!("grep '{pattern}' f"))?;
        assert_eq!(found, expected, "for `{pattern}`");
    }
    session.replay(
        "
        $ grep; grep x missing f; cat f | grep d
        usage: grep pattern [file...]
        grep: missing: no such file
        xabc
        abbbcd
        ",
    )
}

#[test]
fn grep_takes_a_long_last_line_with_no_end() -> Result<()> {
    let tree = testkit::built()?;
    tree.write("README", format!("short\n{}z", "y".repeat(50_000)))?;
    Session::at_prompt(tree)?.replay("$ grep ^y*z$ README | wc\n1 1 50002")
}

#[test]
fn ln_mkdir_rm_and_kill() -> Result<()> {
    replay(
        "
        $ ln a; mkdir; rm; kill
        usage: ln existing new
        usage: mkdir directory...
        usage: rm path...
        usage: kill pid...
        $ mkdir d d x/y d/e; echo text > a; ln a d/b; rm a; cat d/b
        mkdir: d: already exists
        mkdir: x/y: its parent is missing, or the disk is full
        text
        $ ln a b; ln d b; ln d/b d/e; ln d/b x/y
        ln: a: no such file
        ln: d: is a directory
        ln: d/e: already exists
        ln: x/y: its directory is missing, or the disk is full
        $ rm d a d/b d/e d; ls d
        rm: d: the directory is not empty, or is . or ..
        rm: a: no such file
        ls: d: no such file
        $ kill 1 2x 4294967298 999
        kill: 1: init cannot be killed
        kill: 2x: not a process id
        kill: 4294967298: not a process id
        kill: 999: no such process
        ",
    )
}

#[test]
fn ls() -> Result<()> {
    let mut session = Session::start()?;
    session.replay("$ mkdir d; cd d; > gone; echo abc > longer-than-fourteen; rm gone")?;
    let listing = session.guest.command("ls . /console")?;
    let expected = [
        r"^\.:",
        r"\.              1 \d+ 64",
        r"\.\.             1 1 \d+",
        r"longer-than-fo 2 \d+ 4",
        r"/console       3 \d+ 0\n$",
    ];
    assert!(Regex::new(&expected.join("\n"))?.is_match(&listing), "{listing}");
    Ok(())
}

#[test]
fn the_small_tests_pass_and_leave_nothing() -> Result<()> {
    let mut session = Session::start()?;
    session.replay("$ mkdir d; cd d")?;
    session.replay(
        "
        $ forktest; stressfs; tester
        forktest: OK, fork failed after 61 children and all were collected
        stressfs: OK, 4 of 4 workers read back what they wrote
        TEST PASSED
        $ mkdir usertests.tmp usertests.tmp/left-behind; usertests two_names; usertests nothing
        two_names: ok
        ALL TESTS PASSED
        usertests: no test is named nothing
        ",
    )?;
    assert_eq!(session.guest.command("ls")?.lines().count(), 2);

    let notice = session.guest.command("zombie")?;
    let pid: String = notice.chars().filter(char::is_ascii_digit).collect();
    session.repeat_until(&format!("pmap {pid}"), "no such process")?;
    Ok(())
}

#[test]
fn shmdemo_runs_twice() -> Result<()> {
    let dialogue = "
        $ shmdemo
        parent maps page 0 at 0x9F000; shmem_count is 1
        child inherits it; shmem_count is 2
        child reads: Can you hear me?
        parent reads: Yes, and the kernel copied nothing.
        child reads: So it is one page in two address spaces.
        parent reads: And it will outlive us both.
        child has exited; shmem_count is 1";
    replay(&dialogue.repeat(2))
}

#[test]
fn pmap() -> Result<()> {
    let mut session = Session::with_tester(include_str!("sleeper.c"))?;
    let sleeper = session.background("tester")?;
    let table = session.repeat_until(&format!("pmap {sleeper}"), "shared")?;
    let lines: Vec<&str> = table.lines().collect();
    let [title, heading, rows @ .., shared, machine] = &lines[..] else {
        panic!("{table}");
    };
    assert_eq!(*title, format!("process {sleeper}"));
    assert!(shared.starts_with("0x9F000  0xA0000  shared  rw"), "{table}");
    assert_eq!(&shared[heading.len()..], "  page 2, count 1");
    assert!(
        Regex::new(r"^machine: \d+ pages, \d+ free, \d+ of those reserved$")?.is_match(machine)
    );

    let mut regions = Vec::new();
    for row in rows {
        assert_eq!(row.len(), heading.len(), "{table}");
        let fields: Vec<&str> = row.split_whitespace().collect();
        let counts = fields[4..].iter().map(|count| count.parse::<u32>());
        regions.push((fields[2], fields[3], counts.sum::<Result<u32, _>>()?));
    }
    assert!(rows[0].starts_with("0x01000"), "{table}");
    assert_eq!(regions[0], ("text", "r-", 1));
    assert!(
        regions.ends_with(&[("guard", "--", 0), ("stack", "rw", 4), ("heap", "rw", 100)]),
        "{table}"
    );

    let own = session.guest.command("pmap")?;
    assert!(own.contains("stack") && !own.contains("shared"), "{own}");
    session.replay(
        "
        $ pmap 999; pmap x; pmap 1 2
        pmap: 999: no such process
        usage: pmap [-p | -t] [pid]
        usage: pmap [-p | -t] [pid]
        ",
    )
}
