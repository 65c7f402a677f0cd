//! The guided tour shows real output.

use anyhow::Result;
use regex::Regex;
use xtask::harness::{Boot, Program, Tree, repo_root};

#[test]
fn the_tours_programs_print_what_it_shows() -> Result<()> {
    let page = std::fs::read_to_string(repo_root().join("docs/tour.md"))?;
    let example = Regex::new(r"(?s)(?:```c\n(.*?)```\n\n)?```console\n\$ (\w+)\n(.*?)```")?;
    let varying = Regex::new(r"(pid|process|cpu|eip) \w+|machine: .*")?;
    let tree = Tree::ours_built()?;
    assert_eq!(example.captures_iter(&page).count(), 3);

    for example in example.captures_iter(&page) {
        if let Some(source) = example.get(1) {
            tree.install(&Program::new(source.as_str()))?;
        }
        let mut guest = tree.boot(&Boot::default())?;
        guest.wait_for_shell()?;
        let output = guest.command(&example[2])?;
        assert_eq!(varying.replace_all(&output, ""), varying.replace_all(&example[3], ""));
    }
    Ok(())
}
