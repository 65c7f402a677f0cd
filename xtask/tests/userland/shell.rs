//! The shell's language.

use crate::{Session, replay};
use anyhow::Result;

#[test]
fn words_lists_and_pipelines() -> Result<()> {
    replay(
        r#"
        $ echo   a	b # a comment
        a b
        $ echo 'a  |;' b"'"c '' d#e
        a  |; b'c  d#e
        $ echo a;echo b;
        a
        b
        $ echo one two|cat|cat|wc
        1 2 8
        $ (echo a; (echo b | cat); echo c) | wc; echo d
        3 3 6
        d
        $ cat usertests | echo the reader left early
        the reader left early
        "#,
    )
}

#[test]
fn redirections() -> Result<()> {
    replay(
        "
        $ echo a rather long line > f; echo short > f; cat f
        short
        $ echo more >> f; >> f echo last; cat < f
        short
        more
        last
        $ (echo a; echo b) >> new; (cat; cat f) < new > both; wc both
        5 5 20 both
        $ > f; wc f
        0 0 0 f
        $ echo to the device > console; echo again >> console
        to the device
        again
        $ echo a > f | wc; cat f
        0 0 0
        a
        $ cat < missing; echo a > missing/f; echo a > /; echo a >> /
        sh: cannot read missing
        sh: cannot write missing/f
        sh: cannot write /: it is a directory
        sh: cannot write /: it is a directory
        ",
    )
}

#[test]
fn directories_and_finding_programs() -> Result<()> {
    replay(
        "
        $ mkdir d; cd d; echo inside > f; cd ..; cat d/f
        inside
        $ (cd d; cat f); cd d | cat; cat f
        inside
        cat: f: no such file
        $ cd d; ln /echo wc; mkdir cat; wc the nearer one; cat f
        the nearer one
        inside
        $ ./ls; missing; f; /d; $
        sh: ./ls: not found
        sh: missing: not found
        sh: f: cannot run: not a program, or out of memory
        sh: /d: is a directory
        sh: $: not found
        $ cd f; cd a b; cd; cat d/f
        cd: f: no such directory
        usage: cd [directory]
        inside
        ",
    )
}

#[test]
fn a_bad_line_runs_no_part() -> Result<()> {
    let mut session = Session::start()?;
    let nested = |depth| format!("{}echo deep{}", "(".repeat(depth), ")".repeat(depth));
    let words = |count| format!("echo{} | wc", " x".repeat(count));
    let stages = |count| format!("echo far{}", "|cat".repeat(count));
    let padded = |length| format!("{:<length$}", "echo fits");
    let cases = [
        ("echo a; | cat", "syntax error: unexpected '|'"),
        ("echo a |", "syntax error: unexpected end of line"),
        ("echo a; (echo b", "syntax error: unexpected end of line"),
        ("echo a)", "syntax error: unexpected ')'"),
        ("echo a; ()", "syntax error: unexpected ')'"),
        ("(echo a) b", "syntax error: unexpected 'b'"),
        ("echo (a)", "syntax error: unexpected '('"),
        ("echo a > > f", "syntax error: unexpected '>'"),
        ("echo a && echo b", "syntax error: unexpected '&'"),
        ("echo a; echo 'b", "syntax error: a quote is not closed"),
        (&nested(17), "too many nested parentheses (the limit is 16)"),
        (&words(31), "too many words in a command (the limit is 31)"),
        (&stages(32), "too many commands in a pipeline (the limit is 32)"),
        (&padded(1024), "the line is too long, and was not run"),
    ];
    for (line, complaint) in cases {
        assert_eq!(session.guest.command(line)?, format!("sh: {complaint}\n"));
    }
    for (line, output) in [
        (nested(16), "deep\n"),
        (words(30), "1 30 60\n"),
        (stages(31), "far\n"),
        (padded(1023), "fits\n"),
        (String::new(), ""),
    ] {
        assert_eq!(session.guest.command(&line)?, output);
    }
    Ok(())
}

#[test]
fn scripts() -> Result<()> {
    replay(
        "
        $ (echo 'echo one'; echo ')'; echo 'cd /; echo two'; echo exit; echo 'echo three') > s
        $ sh < s; cat s | sh | wc
        one
        sh: syntax error: unexpected ')'
        two
        sh: syntax error: unexpected ')'
        2 2 8
        $ (echo wc; echo the rest is input) > s; sh < s; echo not this time | sh s
        1 4 18
        1 3 14
        sh: the: not found
        $ sh missing; sh /
        sh: cannot read missing
        sh: cannot read /
        ",
    )
}

#[test]
fn background_jobs() -> Result<()> {
    let mut session = Session::with_tester(include_str!("sleeper.c"))?;
    let sleeper = session.background("tester")?;
    // A job has an empty input, so this one ends instead of taking the lines typed next.
    session.background("wc > count")?;
    session.repeat_until("cat count", "0 0 0\n")?;

    // No zombie is left, although the shell never waits for a job.
    session.replay(&format!("$ kill {sleeper}"))?;
    session.repeat_until(&format!("pmap {sleeper}"), "no such process")?;
    Ok(())
}

#[test]
fn the_shell_survives_running_out_of_pipes_and_processes() -> Result<()> {
    let mut session = Session::start()?;
    let wide = "|cat".repeat(30);
    let output = session.guest.command(&format!("(((cat usertests{wide}){wide}){wide}) > f"))?;
    assert!(output.contains("sh: cannot "), "{output}");
    session.replay("$ echo alive | cat\nalive")
}

#[test]
fn standard_error_is_redirected() -> Result<()> {
    replay(
        "
        $ echo a 2> f; wc f
        a
        0 0 0 f
        $ cat x 2> f; cat y 2>> f; missing 2>>f; cd z 2>>f; echo then; cat f
        then
        cat: x: no such file
        cat: y: no such file
        sh: missing: not found
        cd: z: no such directory
        $ (echo out; cat x) > f 2>&1; cat x 2>&1 | wc; cat 0< f 1> g
        1 5 21
        $ echo loud >&2 | wc > h; cat h g
        loud
        0 0 0
        out
        cat: x: no such file
        $ echo 2 > f; echo a2>>f; echo '2'>>f; cat f
        2
        a2
        2
        $ echo ran; echo a 3> f
        sh: syntax error: '>' takes only descriptors 0, 1 and 2
        $ echo ran; echo a >& f
        sh: syntax error: '>&' takes only descriptors 0, 1 and 2
        ",
    )
}
