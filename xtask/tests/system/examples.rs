//! The README and the manual show real output.

use anyhow::Result;
use regex::{Captures, Regex};
use xtask::harness::{Boot, Program, repo_root};

/// Drops what varies, and names each frame by the line on which it first appears.
fn steady(output: &str) -> Result<String> {
    let output = Regex::new(r"(pid|process|cpu|eip) \w+|machine: .*")?.replace_all(output, "");
    let first_line = |frame: &Captures| {
        format!("{:?}", output.lines().position(|line| line.contains(&frame[0])))
    };
    Ok(Regex::new(r"0x\w{8}")?.replace_all(&output, first_line).into())
}

/// Runs each command that the page shows, with the program above it, if any, as `tester`.
fn check_page(path: &str, examples: usize) -> Result<()> {
    let page = std::fs::read_to_string(repo_root().join(path))?;
    let example = Regex::new(r"(?s)(?:```c\n(.*?)```\n\n)?```console\n\$ (\w+)\n(.*?)```")?;
    let tree = testkit::built()?;
    assert_eq!(example.captures_iter(&page).count(), examples);

    for example in example.captures_iter(&page) {
        if let Some(source) = example.get(1) {
            tree.install(&Program::new(source.as_str()))?;
        }
        let mut guest = tree.boot(&Boot::default().cpus(2))?;
        guest.wait_for_shell()?;
        assert!(!guest.transcript().contains("warning"), "{}", guest.transcript());
        let output = guest.command(&example[2])?;
        println!("{output}");
        assert_eq!(steady(&output)?, steady(&example[3])?);
    }
    Ok(())
}

#[test]
fn the_readme() -> Result<()> {
    check_page("README.md", 1)
}

#[test]
fn the_tour() -> Result<()> {
    check_page("docs/tour.md", 4)
}

#[test]
fn the_reference_for_the_calls() -> Result<()> {
    check_page("docs/calls.md", 1)?;
    check_page("docs/maps-and-threads.md", 3)
}
