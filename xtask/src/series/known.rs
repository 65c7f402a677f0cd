//! The code that the series removes, and how it is recognised without holding its text.

use super::c::{Part, Source};
use super::draft::{Draft, read};
use super::edit::is_private;
use super::steps::exec;
use crate::harness::repo_root;
use anyhow::Result;
use std::collections::HashSet;

/// The functions that are replaced whole.
pub const REPLACED: [(&str, &str); 3] = [
    ("kernel/kalloc.c", "kinit kalloc kfree"),
    (
        "kernel/vm.c",
        "kvmalloc vmenable setupkvm switchkvm inituvm allocuvm deallocuvm copyuvm freevm loaduvm \
         uva2ka copyout",
    ),
    ("kernel/syscall.c", "fetchint fetchstr argint argptr argstr"),
];

/// The fingerprints in `patches/known.txt`.
pub struct Known(HashSet<String>);

impl Known {
    pub fn load() -> Result<Self> {
        let text = read(&repo_root().join("patches/known.txt"))?;
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        Ok(Self(lines.filter_map(|line| line.split(' ').next()).map(String::from).collect()))
    }

    pub fn has(&self, code: Part) -> bool {
        self.0.contains(&code.fingerprint())
    }
}

/// The named functions, then the helpers and variables of their file that they lead to.
pub fn doomed<'s>(file: &'s Source, functions: &str) -> Result<Vec<Part<'s>>> {
    let mut found: Vec<_> =
        functions.split(' ').map(|name| file.function(name)).collect::<Result<_>>()?;
    let mut others = file.items();
    others.retain(|&item| is_private(item) && !item.has_storage("extern"));
    let mut next = 0;
    while let Some(&user) = found.get(next) {
        let is_used = |item: &mut Part| item.names().iter().any(|name| user.mentions(name));
        found.extend(others.extract_if(.., is_used));
        next += 1;
    }
    Ok(found)
}

pub fn lines_for(draft: &Draft) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for (path, functions) in REPLACED {
        let file = draft.c(path)?;
        let items = doomed(&file, functions)?.into_iter();
        lines.extend(items.map(|item| format!("{} {}", item.fingerprint(), item.name())));
    }
    let file = draft.c(exec::FILE)?;
    let loader = exec::Anatomy::of(&file)?.loader().into_iter();
    lines.extend(loader.map(|statement| format!("{} exec", statement.fingerprint())));
    Ok(lines)
}
