//! `picture`: runs a program, and draws its pages and frames at the moments that it marks.

mod draw;
mod moment;
mod rows;
mod svg;

use crate::harness::files::{replace, user_path};
use crate::harness::{Boot, PANIC, Program, Stop, Tree};
use crate::pattern::Pattern;
use anyhow::{Context, Result, bail, ensure};
pub use draw::draw;
pub use moment::Moment;
use std::path::PathBuf;
use std::time::Duration;

const MOST_MOMENTS: usize = 12;
/// How many of the program's last lines of output are shown.
const MOST_LINES: usize = 40;
const BUILD_LIMIT: Duration = Duration::from_secs(600);
/// Where QEMU puts what the kernel sends to its debug console, in the scratch tree.
const MOMENTS_FILE: &str = "moments.txt";
/// The shell echoes this once the program has ended. A prompt would not do, as a program may print one.
const ENDED: &str = "make-picture-saw-the-program-end";

#[derive(clap::Args)]
pub struct Arguments {
    /// A program on xv6's disk, or the path of a C file
    #[arg(long, default_value = "tester")]
    prog: String,
    /// The program's arguments, with spaces between them
    #[arg(long, default_value = "")]
    args: String,
    /// Where the picture goes
    #[arg(long, value_name = "FILE", default_value = "picture.svg", value_parser = user_path)]
    out: PathBuf,
    /// The memory map
    #[arg(long, default_value = "course", value_parser = ["course", "large"])]
    memory: String,
    /// Whether the kernel grants more memory than there is
    #[arg(long, default_value = "0", value_parser = ["0", "1"])]
    overcommit: String,
    /// The seconds that the program may run for
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    time_limit: u32,
}

/// A run of the program.
struct Run {
    output: String,
    /// Why it did not come to an end, if it did not.
    trouble: Option<String>,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let Arguments { prog, out, .. } = arguments;
    ensure!(
        out.extension().is_some_and(|it| it.eq_ignore_ascii_case("svg")),
        "OUT is {}, and must end in .svg",
        out.display()
    );
    let (tree, name) = build(arguments)?;
    let Run { output, trouble } = run(&tree, name, arguments)?;
    show_end_of(&tree.explain(&output));

    let sent = tree.read_bytes(MOMENTS_FILE)?;
    let sent = String::from_utf8_lossy(&sent);
    let marked = moment::records(&sent).count();
    let death = first_death(&output);
    if marked == 0 {
        match (trouble, death) {
            (Some(trouble), _) => bail!("{trouble}. It marked no moment, so nothing was drawn."),
            (_, Some(death)) => bail!("{death}. No moment was marked, so nothing was drawn."),
            _ => bail!(
                "{prog} marked no moment, so nothing was drawn. Include \"vmwatch.h\", and call \
                 mark_moment(\"a label\") wherever you want a picture."
            ),
        }
    }

    let moments = moment::records(&sent).take(MOST_MOMENTS).map(Moment::parse);
    let moments = moments.collect::<Result<Vec<_>>>()?;
    replace(&std::path::absolute(out)?, draw(&moments).as_bytes())?;
    if let Some(death) = death {
        println!("note: {death}.");
    }
    let drawn = match marked {
        1 => "1 moment".to_owned(),
        2..=MOST_MOMENTS => format!("{marked} moments"),
        _ => format!("the first {MOST_MOMENTS} of {marked} moments"),
    };
    println!("Drew {drawn} in {}.", out.display());
    trouble.map_or(Ok(()), |trouble| bail!("{trouble}."))
}

/// A scratch copy of `xv6/`, so that the user's disk is left alone, and the program's name there.
fn build(arguments: &Arguments) -> Result<(Tree, &str)> {
    let Arguments { prog, memory, overcommit, .. } = arguments;
    let is_file = prog.ends_with(".c");
    let source = is_file.then(|| Program::load(&user_path(prog)?)).transpose()?;
    let mut tree = Tree::ours_as_built(if memory == "large" { "large" } else { "course" })?;
    tree.set_env("OVERCOMMIT", overcommit);
    source.iter().try_for_each(|program| tree.install(program))?;

    let built = tree.make(&["-s", "-j2", "xv6.img", "fs.img"], BUILD_LIMIT)?.check();
    let built = built.context("xv6 does not build")?;
    // What is left is the compiler's warnings, and the build's advice.
    static STEP: Pattern = Pattern::new(r"(?m)^  [A-Z]+ +\S+\n");
    eprint!("{}", STEP.replace_all(&built, ""));

    let name = if is_file { "tester" } else { prog };
    ensure!(
        tree.read("build/contents")?.split_whitespace().any(|word| word == name)
            && tree.path().join("build/fs").join(name).is_file(),
        "PROG is '{prog}'. It must be in USER_PROGS, in xv6/user/makefile.mk, or be a .c file."
    );
    Ok((tree, name))
}

/// A word in quotes, so that xv6's shell takes it as it is.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r#"'"'"'"#))
}

fn run(tree: &Tree, name: &str, arguments: &Arguments) -> Result<Run> {
    let Arguments { prog, args, time_limit, .. } = arguments;
    let words = Vec::from_iter([name].into_iter().chain(args.split_whitespace()).map(quoted));
    let line = format!("{}; echo {ENDED}", words.join(" "));
    ensure!(!line.contains(char::is_control), "ARGS holds a control character");
    ensure!(line.len() < 1024 && words.len() < 32, "ARGS is too long for xv6's shell");

    // With one CPU, no process runs while the kernel describes a moment.
    let port = ["-debugcon", &format!("file:{MOMENTS_FILE}")];
    let mut guest = tree.boot(&Boot::default().cpus(1).qemu_flags(&port))?;
    guest.wait_for_shell().context("xv6 does not boot")?;
    guest.send(line + "\n")?;
    guest.expect("\n")?;
    guest.allow(Duration::from_secs((*time_limit).into()));

    let (output, trouble) = match guest.wait_for(&[ENDED, &format!("{PANIC}.*\n")]) {
        Ok((0, output)) => return Ok(Run { output: output.replace(ENDED, ""), trouble: None }),
        Ok((_, output)) => (output, format!("the kernel panicked while {prog} ran")),
        Err(Stop::Exited) => (guest.unread(), format!("the machine stopped while {prog} ran")),
        Err(Stop::TimedOut) => (
            guest.unread(),
            format!(
                "{prog} had not ended after {time_limit} s, and was stopped. It gets no input, and \
                 TIME= gives it more seconds"
            ),
        ),
    };
    Ok(Run { output, trouble: Some(trouble) })
}

fn show_end_of(output: &str) {
    let lines = Vec::from_iter(output.lines());
    let skipped = lines.len().saturating_sub(MOST_LINES);
    if skipped > 0 {
        println!("[{skipped} earlier lines are left out]");
    }
    for line in &lines[skipped..] {
        println!("{}", line.replace(|c: char| c.is_control() && c != '\t', " "));
    }
}

/// The first process that the kernel killed, and why, from the kernel's own two lines.
fn first_death(output: &str) -> Option<String> {
    static REPORT: Pattern = Pattern::new(r"(pid \d+) .*--kill proc\n(.*)");
    REPORT.captures(output).map(|found| format!("{} was killed: {}", &found[1], &found[2]))
}
