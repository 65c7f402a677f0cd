use anyhow::Result;
use clap::Parser;
use std::process::ExitCode;
use xtask::{bench, grade, picture, series, submit};

/// rustvm's host tool. The Makefile at the root is the usual way to run it.
#[derive(Parser)]
enum Command {
    /// Score a tree, an archive or a folder of archives on the course's 22 tests
    Grade(grade::Arguments),
    /// Pack a tree as ID_proj3.tar.gz, if the archive scores full marks
    Submit(submit::Arguments),
    /// Measure the virtual-memory paths, in instructions and in time
    Bench(bench::Arguments),
    /// Run a program, and draw its pages and frames at the moments that it marks
    Picture(picture::Arguments),
    /// Write the patches that bring rustvm into a C xv6, leaving the tree untouched
    Patches(series::Arguments),
    /// Apply those patches to the tree, once a copy has built and booted with them
    Adopt(series::Choices),
    /// Run the tests of virtual memory on an adopted tree
    Check(series::Checks),
    /// Print the lines of patches/known.txt for a tree
    Fingerprints(series::Target),
}

/// False if the command did its work and found failures.
fn run(command: Command) -> Result<bool> {
    match command {
        Command::Grade(arguments) => return grade::command(&arguments),
        Command::Submit(arguments) => submit::command(&arguments)?,
        Command::Bench(arguments) => bench::command(&arguments)?,
        Command::Picture(arguments) => picture::command(&arguments)?,
        Command::Patches(arguments) => series::patches(&arguments)?,
        Command::Adopt(choices) => series::adopt(&choices)?,
        Command::Check(checks) => return series::check(&checks),
        Command::Fingerprints(target) => series::fingerprints(&target)?,
    }
    Ok(true)
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
