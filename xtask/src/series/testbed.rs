//! Scratch copies of a tree of either layout, made ready for the harness to build and boot.

use super::plan::steps_done;
use super::port::Port;
use super::steps::STEPS;
use super::text::draft::{Files, insertion};
use super::write::write_all;
use crate::harness::Tree;
use anyhow::Result;
use std::path::Path;

pub struct Testbed {
    pub tree: Tree,
    /// How many CPUs its makefile boots by default.
    pub cpus: u32,
    /// The C files that its kernel is built from.
    pub kernel_files: Vec<String>,
}

impl Testbed {
    /// A copy of `source` with these changes. If it has had no step of the series it gets the
    /// first, which changes no code but lets today's tools build it.
    pub fn new(source: &Path, changes: &Files) -> Result<Self> {
        let tree = Tree::copy_of(source)?;
        write_all(tree.path(), changes)?;
        Self::of(tree)
    }

    pub fn of(mut tree: Tree) -> Result<Self> {
        // Echoed commands bury errors, and can look like a prompt.
        tree.set_env("MAKEFLAGS", "s");
        let mut port = Port::of(tree.path())?;
        if steps_done(&port)? == 0 {
            STEPS[0].run(&mut port)?;
        }
        let rules = port.layout.rules(&port.draft)?;
        if !rules.contains("qemu-nox") {
            port.add_rules("qemu-nox: qemu\n")?;
        }
        write_all(tree.path(), &port.draft.files())?;
        let cpus = port.layout.cpus(&port.draft)?;
        Ok(Self { tree, cpus, kernel_files: port.layout.kernel_files })
    }

    /// A copy whose program `tester` is built from `user/tester.c`, where `Tree::install` puts a
    /// test. In MIT's layout, `TESTER_CFLAGS` in make's environment adds to that one's flags.
    pub fn with_tester(source: &Path) -> Result<Self> {
        let bed = Self::new(source, &Files::new())?;
        bed.build_from_user("tester", "$(TESTER_CFLAGS)").map(|()| bed)
    }

    /// Puts a program on the disk, and has it compiled from `user/`, with these further flags.
    pub fn build_from_user(&self, program: &str, flags: &str) -> Result<()> {
        let mut port = Port::of(self.tree.path())?;
        let Port { draft, layout, .. } = &mut port;
        layout.list_program(draft, program)?;
        let (own, source) =
            (layout.beside("init.c", &format!("{program}.c")), format!("user/{program}.c"));
        if !draft.has(&source) {
            draft.create(&source, "int main(void) { return 0; }\n".into())?;
        }
        if own != source {
            draft.set(&own, Some(format!("#include \"{source}\"\n")))?;
        }
        let macros = layout.library_macros(draft)?;
        if !macros.is_empty() {
            draft.append(&layout.path("user.h"), &format!("#ifdef TESTER\n{macros}#endif\n"))?;
        }
        let folders = ["types.h", "user.h", "memlayout.h"].map(|it| layout.folder(it));
        let (object, folders) = (own.replace(".c", ".o"), folders.join(" -iquote "));
        port.add_rules(&format!(
            "{object}: {source}\n\
             {object}: CFLAGS += -DTESTER -iquote . -iquote {folders} {flags}\n"
        ))?;
        write_all(self.tree.path(), &port.draft.files())
    }

    /// Makes every later boot one of a single CPU, whatever it asks for.
    pub fn keep_to_one_cpu(&self) -> Result<()> {
        let Port { mut draft, layout, .. } = Port::of(self.tree.path())?;
        draft.splice(&layout.makefiles[0], [insertion(0, "override CPUS := 1\n")])?;
        write_all(self.tree.path(), &draft.files())
    }
}
