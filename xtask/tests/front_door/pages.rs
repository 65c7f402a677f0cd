//! The links of the manual and of the hand-in lead somewhere, and the names in them are real.

use anyhow::Result;
use regex::Regex;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use xtask::harness::{Scratch, files::list, repo_root, run};
use xtask::submit::pack;

/// The files that the assignment sends students to.
const ASSIGNED: &str = "include/syscall.h kernel/defs.h kernel/exec.c kernel/makefile.mk \
    kernel/proc.c kernel/syscall.c kernel/sysfunc.h kernel/sysproc.c kernel/vm.c \
    user/makefile.mk user/user.h user/usys.S";

fn without_listings(page: &str) -> String {
    Regex::new(r"(?s)```.*?```").unwrap().replace_all(page, "").into()
}

/// Anchors are made from headings as GitHub makes them.
fn has_anchor(page: &str, anchor: &str) -> bool {
    let page = without_listings(page);
    let mut headings = page.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "") == anchor
    })
}

/// Whether a source file defines an item or a field in Rust, a function or a constant in C, or a
/// variable of make. A name such as `Space::fork` needs its type to be there too.
fn defines(source: &str, path: &str) -> bool {
    let (owner, name) = path.rsplit_once("::").unwrap_or(("", path));
    let definition = format!(
        r"(?m)\b(fn|struct|enum|trait|const|type|define) {name}\b|^ *(pub )?{name}(:| :?= )|^(\S.*[ *])?{name}\("
    );
    let code = Regex::new(r"//.*").unwrap().replace_all(source, "");
    Regex::new(&definition).unwrap().is_match(&code) && code.contains(owner)
}

/// The links of a page that lead nowhere or out of `top`, or whose text is a name that the file lacks.
fn broken_links(top: &Path, page: &Path) -> Result<Vec<String>> {
    let link = Regex::new(r"\[([^\]]*)\]\(([^)#:]*)#?([^):]*)\)")?;
    let name = Regex::new(r"^`(\w+(?:::\w+)?)`$")?;
    let (top, text) = (top.canonicalize()?, without_listings(&fs::read_to_string(page)?));
    let mut broken = Vec::new();
    for (whole, [label, file, anchor]) in link.captures_iter(&text).map(|it| it.extract()) {
        let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
        let contents = fs::read_to_string(&target).unwrap_or_default();
        let is_source = target.extension().is_some_and(|it| it != "md");
        let named = name
            .captures(label)
            .filter(|name| is_source && !file.contains(&format!("/{}.", &name[1])));
        let is_good = target.canonicalize().is_ok_and(|it| it.starts_with(&top))
            && (anchor.is_empty() || has_anchor(&contents, anchor))
            && named.is_none_or(|name| defines(&contents, &name[1]));
        if !is_good {
            broken.push(format!("{}: {whole}", page.file_name().unwrap_or_default().display()));
        }
    }
    Ok(broken)
}

#[test]
fn the_manuals_links_are_true() -> Result<()> {
    let (root, docs) = (repo_root(), repo_root().join("docs"));
    let mut broken = broken_links(root, &root.join("README.md"))?;
    for page in list(&docs)?.iter().filter(|it| it.extension() == Some("md".as_ref())) {
        broken.extend(broken_links(root, &docs.join(page))?);
    }
    assert_eq!(broken, [""; 0]);
    Ok(())
}

#[test]
fn a_broken_link_is_noticed() -> Result<()> {
    let scratch = Scratch::new()?;
    let top = scratch.path().join("top");
    fs::create_dir(&top)?;
    fs::write(scratch.path().join("outside"), "")?;
    fs::write(top.join("a.rs"), "// fn gone\nimpl Space {\n    fn fork() { called(); }\n}\n")?;
    let good = "[`Space::fork`](a.rs) [it](a.rs) [it](#a-heading)";
    let bad =
        "[`gone`](a.rs) [`called`](a.rs) [`Vm::fork`](a.rs) [it](b.rs) [it](#b) [it](../outside)";
    fs::write(top.join("a.md"), format!("# A `heading`\n{good} {bad}"))?;
    assert_eq!(broken_links(&top, &top.join("a.md"))?.join(" ").replace("a.md: ", ""), bad);
    Ok(())
}

fn assert_explains_itself(xv6: &Path) -> Result<()> {
    let read = |file: &str| fs::read_to_string(xv6.join(file));
    assert_eq!(read("LICENSE")?, fs::read_to_string(repo_root().join("LICENSE"))?);
    assert!(read("README")?.contains("SOLUTION.md"), "a marker opens README first");
    assert_eq!(broken_links(xv6, &xv6.join("SOLUTION.md"))?, [""; 0]);

    let is_source = |file: &&str| [".rs", ".c", ".h", ".mk"].iter().any(|end| file.ends_with(end));
    let files = list(xv6)?;
    let files = files.iter().filter_map(|file| file.to_str()).filter(is_source);
    let sources: String = files.map(read).collect::<Result<_, _>>()?;
    let page = read("SOLUTION.md")?;
    for name in Regex::new(r"`(\w+)`")?.captures_iter(&page) {
        assert!(sources.contains(&name[1]), "SOLUTION.md names {}, which is gone", &name[0]);
    }
    for listing in Regex::new(r"(?s)```rust\n(.*?)```")?.captures_iter(&page) {
        for line in listing[1].lines() {
            assert!(sources.contains(line), "SOLUTION.md quotes `{line}`, which is gone");
        }
    }

    let pointer = Regex::new(r"(?s)The assignment.*?See SOLUTION\.md\.")?;
    let path = Regex::new(r"rust/[\w/]+\.\w+")?;
    for file in ASSIGNED.split_whitespace() {
        let text = read(file)?;
        let comment = pointer.find(&text).unwrap_or_else(|| panic!("{file} lacks its pointer"));
        for path in path.find_iter(comment.as_str()).map(|path| path.as_str()) {
            assert!(xv6.join(path).is_file(), "{file} names {path}, which is gone");
        }
    }
    Ok(())
}

#[test]
fn both_kinds_of_archive_explain_themselves() -> Result<()> {
    let (tree, scratch) = (testkit::built()?, Scratch::new()?);
    pack(tree.path(), &scratch.path().join("submitted.tar.gz"))?;
    let unpack = r#"tar -czf by-hand.tar.gz -C "$0/.." xv6
        for kind in submitted by-hand; do mkdir $kind && tar -xzf $kind.tar.gz -C $kind; done"#;
    let mut shell = Command::new("sh");
    shell.current_dir(scratch.path()).args(["-ec", unpack]).arg(tree.path());
    run(shell, Duration::from_secs(120))?.check()?;
    assert_explains_itself(&scratch.path().join("submitted/xv6"))?;
    assert_explains_itself(&scratch.path().join("by-hand/xv6"))
}
