//! No command is shown to a user unless a quick test types it.

use crate::checkout::Checkout;
use anyhow::Result;
use regex::Regex;
use std::fs;
use xtask::harness::{files::list, repo_root};

/// Inline code that starts with one of these is a command for the host.
const PROGRAMS: &str = "make|cargo|gdb|git|patch|tar|size|cd|sudo|apt-get|rustup|sh scripts/\\S+";

fn texts(folder: &str, extension: &str) -> Result<Vec<String>> {
    let folder = repo_root().join(folder);
    let files = list(&folder)?.into_iter().filter(|it| it.extension() == Some(extension.as_ref()));
    files.map(|file| Ok(fs::read_to_string(folder.join(file))?)).collect()
}

/// The words of each command that is typed by a test that `make test` runs.
fn typed() -> Result<Vec<Vec<String>>> {
    let call = Regex::new(r#"\.(?:typed|starts)\(\s*"([^"]*)""#)?;
    let sources = texts("xtask/tests", "rs")?;
    let tests = sources.iter().flat_map(|source| source.split("#[test]"));
    let calls = tests
        .filter(|test| !test.starts_with("\n#[ignore"))
        .flat_map(|test| call.captures_iter(test));
    let words = |command: &str| command.split_whitespace().map(String::from).collect();
    Ok(calls.flat_map(|call| Vec::from_iter(call[1].split("&&").map(words))).collect())
}

/// The commands in a page's `sh` blocks and inline code.
fn shown(page: &str) -> Vec<String> {
    let block = Regex::new(r"(?s)```(\w*)\n(.*?)```").unwrap();
    let inline = Regex::new(&format!("`((?:{PROGRAMS}) [^`]*)`")).unwrap();
    let blocks = block.captures_iter(page).filter(|block| &block[1] == "sh");
    let mut lines: Vec<String> =
        blocks.flat_map(|it| Vec::from_iter(it[2].lines().map(String::from))).collect();
    lines.extend(inline.captures_iter(&block.replace_all(page, "")).map(|code| code[1].to_owned()));
    let commands = lines.iter().flat_map(|line| line.split(" #").next().unwrap().split("&&"));
    commands.map(String::from).collect()
}

/// A test may add words that make a command cheaper. A word that ends in `=` stands for any value.
fn is_among(typed: &[Vec<String>], command: &str) -> bool {
    let matches = |shown: &str, word: &String| {
        word == shown || shown.ends_with('=') && word.starts_with(shown)
    };
    typed.iter().any(|words| {
        command.split_whitespace().all(|shown| words.iter().any(|word| matches(shown, word)))
    })
}

#[test]
fn each_command_in_the_manual_is_typed_by_a_test() -> Result<()> {
    let (typed, mut pages) = (typed()?, texts("docs", "md")?);
    pages.push(fs::read_to_string(repo_root().join("README.md"))?);
    let mut commands: Vec<_> = pages.iter().flat_map(|page| shown(page)).collect();
    assert!(commands.len() > 50, "{commands:?}");
    commands.retain(|command| !is_among(&typed, command));
    assert_eq!(commands, [""; 0]);
    Ok(())
}

#[test]
fn each_target_is_in_the_help_and_typed_by_a_test_with_each_of_its_settings() -> Result<()> {
    let checkout = Checkout::new()?;
    let (help, typed) = (checkout.typed("make help")?.check()?, typed()?);
    let (mut targets, mut untested) = (vec!["all", "help"], Vec::new());
    let (line, setting) = (Regex::new(r"(?m)^make (\S*)(.*)")?, Regex::new(r"[A-Z0-9]+=")?);
    for (_, [target, rest]) in line.captures_iter(&help).map(|line| line.extract()) {
        targets.push(target);
        let settings = setting.find_iter(rest).map(|name| name.as_str()).chain([""]);
        untested.extend(settings.map(|setting| format!("make {target} {setting}")));
    }
    untested.retain(|command| !is_among(&typed, command));
    assert_eq!(untested, [""; 0]);

    // The makefile's own rules, as make sees them. `tools` is only a step of the others.
    let rules = checkout.shell("make -pn help 2>&1 | sed -n '/^\\.PHONY:.* submit/p'")?;
    let mut unlisted: Vec<_> = rules.split_whitespace().skip(1).collect();
    assert!(unlisted.len() > 15, "{rules}");
    unlisted.retain(|target| !targets.contains(target));
    assert_eq!(unlisted, ["tools"]);
    Ok(())
}

#[test]
fn an_untested_command_is_noticed() {
    let page =
        "Run `make a\nB=1`, not `make`.\n```sh\nmake b && ./c # d\n```\n```text\n`make e`\n```\n";
    let typed =
        [["make", "a", "B=2"], ["make", "b", "C=1"]].map(|words| words.map(String::from).to_vec());
    let mut commands = shown(page);
    commands.retain(|command| !is_among(&typed, command));
    assert_eq!(commands, [" ./c", "make a\nB=1"]);
}
