//! The two families of 32-bit x86 xv6, and where one tree of either keeps things.
//!
//! What the families call things is here. Where their code must differ, the text of a step says so
//! itself, between `#ifdef COURSE` or `#ifdef MIT`, `#else` and `#endif`.

use super::text::c::{Source, number};
use super::text::draft::{Draft, insertion};
use super::text::makefile::{self, Line, Word, base_name};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

#[derive(PartialEq)]
pub struct Family {
    /// Its name after `#ifdef`.
    pub name: &'static str,
    /// A header that only this family has.
    mark: &'static str,
    /// The makefile's lists of the kernel's objects and of the programs on the disk.
    pub objects: &'static str,
    programs: &'static str,
    /// The file that declares the handlers of system calls.
    pub handlers: &'static str,
    /// The functions that the series replaces whole, by file.
    pub replaced: [(&'static str, &'static str); 3],
}

const FETCHES: (&str, &str) = ("syscall.c", "fetchint fetchstr argint argptr argstr");

/// The Wisconsin layout: 640 KiB for a process, on a kernel that sees RAM at its own address.
pub const COURSE: Family = Family {
    name: "COURSE",
    mark: "sysfunc.h",
    objects: "KERNEL_OBJECTS",
    programs: "USER_PROGS",
    handlers: "sysfunc.h",
    replaced: [
        ("kalloc.c", "kinit kalloc kfree"),
        (
            "vm.c",
            "kvmalloc vmenable setupkvm switchkvm inituvm allocuvm deallocuvm copyuvm freevm \
             loaduvm uva2ka copyout",
        ),
        FETCHES,
    ],
};

/// MIT's `xv6-public`, in one folder or several: 2 GiB for a process, with the kernel above.
pub const MIT: Family = Family {
    name: "MIT",
    mark: "memlayout.h",
    objects: "OBJS",
    programs: "UPROGS",
    handlers: "syscall.c",
    replaced: [
        ("kalloc.c", "kinit1 kinit2 kalloc kfree"),
        (
            "vm.c",
            "kvmalloc setupkvm switchkvm inituvm allocuvm deallocuvm copyuvm freevm loaduvm \
             uva2ka copyout clearpteu",
        ),
        FETCHES,
    ],
};

pub struct Layout {
    pub family: &'static Family,
    /// The top one first.
    pub makefiles: Vec<String>,
    /// Every file near the top. Of two with one name, the kernel's comes first.
    files: Vec<String>,
    /// The C files that the kernel is built from. Old copies often lie beside those.
    pub kernel_files: Vec<String>,
    /// How the kernel names the running process.
    pub process: &'static str,
}

impl Layout {
    pub fn of(draft: &Draft) -> Result<Self> {
        let (top, mut folders) = draft.list("");
        folders.retain(|folder| folder != "rust");
        let mut files = top.clone();
        files.extend(folders.iter().flat_map(|folder| draft.list(folder).0));
        files.sort_by_key(|path| !["kernel", "include", "user"].contains(&folder_of(path)));
        let find = |name: &str| files.iter().find(|path| base_name(path) == name).cloned();

        if let Some(path) = find("riscv.h") {
            bail!("{path}: this is RISC-V xv6, and the series is for 32-bit x86.");
        }
        let is_wide = |path: &String| draft.text(path).is_ok_and(|text| text.contains(" rax;"));
        if let Some(path) = files.iter().filter(|path| path.ends_with(".h")).find(|it| is_wide(it))
        {
            bail!("{path}: this xv6 is 64-bit, and the series is for 32-bit x86.");
        }
        let family = [&COURSE, &MIT].into_iter().find(|family| find(family.mark).is_some());
        let (Some(makefile), Some(family), Some(vm)) =
            (top.iter().find(|path| is_makefile(path)), family, find("vm.c"))
        else {
            bail!(
                "This is not the top of an xv6 tree, which has a Makefile, and vm.c with sysfunc.h \
                 or memlayout.h no more than one folder down.{}",
                inner_trees(draft, &folders)
            );
        };

        let kernel = folder_of(&vm);
        let mut makefiles = vec![makefile.clone()];
        makefiles.extend(files.iter().filter(|path| path.ends_with(".mk")).cloned());
        files.sort_by_key(|path| folder_of(path) != kernel);
        let mut layout = Self { family, makefiles, files, kernel_files: Vec::new(), process: "" };
        layout.require_readable(draft)?;

        let rules = layout.rules(draft)?;
        let objects = makefile::value(&rules, family.objects);
        let is_listed = |path: &str| {
            let object = base_name(path).replace(".c", ".o");
            objects.iter().any(|word| base_name(word.text) == object)
        };
        let mut built = layout.files_in(kernel, ".c");
        built.retain(|path| is_listed(path) || !is_listed("vm.c"));
        let is_named =
            |path: &&String| objects.iter().any(|it| it.text.replace(".o", ".c") == **path);
        built.extend(
            layout.files.iter().filter(|it| folder_of(it) != kernel).filter(is_named).cloned(),
        );
        layout.kernel_files = built;
        let has_variable = draft.c(&layout.path("proc.h"))?.item("proc").is_some()
            && !draft.text(&layout.path("exec.c"))?.contains("myproc");
        layout.process = if *family == COURSE || has_variable { "proc" } else { "myproc()" };
        Ok(layout)
    }

    /// Editors on Windows offer UTF-16, which no compiler reads.
    fn require_readable(&self, draft: &Draft) -> Result<()> {
        let is_source = |path: &&String| {
            [".c", ".h", ".S"].iter().any(|ending| path.ends_with(ending))
                && self.path(base_name(path)) == **path
        };
        let mut wide = Vec::new();
        for path in self.files.iter().filter(is_source).chain(&self.makefiles) {
            let text = draft.text(path)?;
            if text.matches('\0').count() * 4 > text.chars().count() {
                wide.push(format!("{path}: it is saved as UTF-16. Save it as UTF-8."));
            }
        }
        ensure!(wide.is_empty(), "{}", wide.join("\n"));
        Ok(())
    }

    /// Where the file of this name is. One that does not exist would be beside the kernel's.
    pub fn path(&self, name: &str) -> String {
        let found = self.files.iter().find(|path| base_name(path) == name);
        found.cloned().unwrap_or_else(|| self.beside("vm.c", name))
    }

    pub fn beside(&self, neighbour: &str, name: &str) -> String {
        let neighbour = self.files.iter().find(|path| base_name(path) == neighbour);
        Path::new(neighbour.map_or("", |path| folder_of(path))).join(name).display().to_string()
    }

    /// The folder that holds the file of this name, as a compiler's option would give it.
    pub fn folder(&self, name: &str) -> String {
        Some(folder_of(&self.path(name))).filter(|it| !it.is_empty()).unwrap_or(".").to_owned()
    }

    fn files_in(&self, folder: &str, ending: &str) -> Vec<String> {
        let is_wanted = |path: &&String| folder_of(path) == folder && path.ends_with(ending);
        self.files.iter().filter(is_wanted).cloned().collect()
    }

    /// The kernel's C files, and the headers that it can see.
    pub fn kernel_sources(&self, draft: &Draft) -> Result<Vec<Source>> {
        let mut paths = self.kernel_files.clone();
        for header in ["defs.h", "param.h"].map(|name| self.path(name)) {
            paths.extend(self.files_in(folder_of(&header), ".h"));
        }
        paths.sort();
        paths.dedup();
        paths.iter().map(|path| draft.c(path)).collect()
    }

    /// The C files of user programs and their library.
    pub fn programs(&self, draft: &Draft) -> Result<Vec<Source>> {
        let mut paths = self.files_in(folder_of(&self.path("init.c")), ".c");
        paths.retain(|path| !self.kernel_files.contains(path));
        paths.iter().map(|path| draft.c(path)).collect()
    }

    /// The makefiles of the folders below the top, which the series leaves alone.
    pub fn unread_makefiles(&self) -> Vec<String> {
        self.files.iter().filter(|it| is_makefile(it) && it.contains('/')).cloned().collect()
    }

    /// The text of all the makefiles.
    pub fn rules(&self, draft: &Draft) -> Result<String> {
        self.makefiles.iter().map(|path| Ok(draft.text(path)? + "\n")).collect()
    }

    /// How many CPUs the tree boots unless it is told otherwise.
    pub fn cpus(&self, draft: &Draft) -> Result<u32> {
        let rules = self.rules(draft)?;
        Ok(makefile::value(&rules, "CPUS").last().and_then(|it| number(it.text)).unwrap_or(2))
    }

    /// The flags of each link of a user program that a makefile has.
    pub fn program_links(rules: &str) -> Vec<Vec<Word<'_>>> {
        links(rules, "USER_LDFLAGS", |target| base_name(target).starts_with('_'))
    }

    /// The same for the first process, whose code is part of the kernel.
    pub fn initcode_links(rules: &str) -> Vec<Vec<Word<'_>>> {
        links(rules, "INITCODE_LDFLAGS", |target| target.ends_with("initcode"))
    }

    pub fn lists_program(&self, draft: &Draft, program: &str) -> Result<bool> {
        let rules = self.rules(draft)?;
        let listed = makefile::value(&rules, self.family.programs);
        Ok(listed.iter().any(|word| base_name(word.text).trim_start_matches('_') == program))
    }

    /// Puts a program on the disk. It is spelled as `init` is, and goes in alphabetical order.
    pub fn list_program(&self, draft: &mut Draft, program: &str) -> Result<()> {
        if self.lists_program(draft, program)? {
            return Ok(());
        }
        for path in &self.makefiles {
            let rules = draft.text(path)?;
            let lines = makefile::lines(&rules).into_iter();
            let lists = lines.filter(|line| line.variable() == Some(self.family.programs));
            for list in lists.map(Line::words) {
                let is_init = |word: &&Word| base_name(word.text).trim_start_matches('_') == "init";
                let Some(init) = list.iter().find(is_init) else { continue };
                let prefix = init.text.trim_end_matches("init");
                let new = format!("{prefix}{program}");
                let is_next = |it: &&Word| it.text.starts_with(prefix) && *it.text > *new;
                let next = list.iter().find(is_next).unwrap_or(init);
                let before = &rules[..next.start];
                let gap = &before[before.trim_end_matches([' ', '\t', '\r', '\n', '\\']).len()..];
                let gap = if gap.is_empty() { " " } else { gap };
                return draft.splice(path, [insertion(next.start, new + gap)]);
            }
        }
        // Without a list, the makefile takes every program that it finds.
        Ok(())
    }

    /// Fits a step's text to this tree: keeps the family's own lines, and names the process its way.
    pub fn tailor(&self, text: &str) -> String {
        branch_for(self.family.name, text).replace("myproc()", self.process)
    }

    /// Macros that let a program of ours call a library whose owner has changed it: many give `exit`
    /// and `wait` a status, and some take the descriptor out of `printf`.
    pub fn library_macros(&self, draft: &Draft) -> Result<String> {
        let header = draft.c(&self.path("user.h"))?;
        let takes = |name: &str| header.item(name).map(|item| item.parameters().len());
        let mut macros = String::new();
        if takes("exit") == Some(1) {
            macros += "#define exit() exit(0)\n";
        }
        if takes("wait") == Some(1) {
            macros += "#define wait() wait(&(int){0})\n";
        }
        if takes("printf") != Some(2) {
            let other = ["fprintf", "dprintf"].into_iter().find(|name| takes(name) == Some(2));
            let cause = || format!("{}: no printf takes a descriptor, as pmap's must", header.path);
            macros += &format!("#define printf {}\n", other.with_context(cause)?);
        }
        Ok(macros)
    }
}

/// Resolves each `#ifdef COURSE` and `#ifdef MIT` in a text for the family of this name.
pub fn branch_for(family: &str, text: &str) -> String {
    let (mut kept, mut branch) = (String::new(), None);
    for line in text.split_inclusive('\n') {
        match (line.trim_end(), branch) {
            (test @ ("#ifdef COURSE" | "#ifdef MIT"), None) => {
                branch = Some(test.ends_with(family))
            }
            ("#else", Some(is_kept)) => branch = Some(!is_kept),
            ("#endif", Some(_)) => branch = None,
            (_, Some(false)) => {}
            _ => kept += line,
        }
    }
    kept
}

fn is_makefile(path: &str) -> bool {
    ["Makefile", "makefile", "GNUmakefile"].contains(&base_name(path))
}

fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

fn links<'t>(rules: &'t str, variable: &str, is_wanted: fn(&str) -> bool) -> Vec<Vec<Word<'t>>> {
    let commands = makefile::commands(rules).into_iter();
    let wanted = commands.filter(|(target, _)| is_wanted(target));
    let mut links: Vec<_> = wanted.filter_map(|(_, line)| line.link_flags()).collect();
    links.push(makefile::value(rules, variable));
    links.retain(|flags| !flags.is_empty());
    links
}

/// A hint about folders, one or two levels down, that look like the top of a tree.
fn inner_trees(draft: &Draft, folders: &[String]) -> String {
    let deeper = folders.iter().flat_map(|folder| draft.list(folder).1);
    let mut trees: Vec<_> = folders.iter().cloned().chain(deeper).collect();
    let has = |folder: &str, name: &str| draft.has(&format!("{folder}/{name}"));
    trees.retain(|it| has(it, "Makefile") && (has(it, "vm.c") || has(it, "kernel/vm.c")));
    if trees.is_empty() { String::new() } else { format!(" Try inside it: {}", trees.join(", ")) }
}
