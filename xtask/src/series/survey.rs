//! Decides whether a tree can take the series without losing anybody's work.

use super::c::{Part, Source};
use super::draft::Draft;
use super::edit::is_private;
use super::known::{Known, REPLACED, doomed};
use super::makefile;
use anyhow::{Error, Result, anyhow, bail, ensure};

const LAYOUT: [&str; 5] =
    ["Makefile", "include/syscall.h", "kernel/makefile.mk", "kernel/sysfunc.h", "user/makefile.mk"];

/// The only functions that may call each of these, besides those that the series replaces.
const CALLERS: [(&str, &[&str]); 8] = [
    ("allocuvm", &["growproc", "exec"]),
    ("deallocuvm", &["growproc"]),
    ("inituvm", &["userinit"]),
    ("loaduvm", &["exec"]),
    ("setupkvm", &["userinit", "exec"]),
    ("lcr3", &["switchuvm"]),
    ("walkpgdir", &[]),
    ("mappages", &[]),
];

/// What the library, the steps' text and the pmap program call, with the number of parameters.
const CALLED: [(&str, &[(&str, usize)]); 2] = [
    ("kernel/defs.h", &[("readi", 4), ("stati", 2), ("panic", 1), ("pushcli", 0), ("popcli", 0)]),
    ("user/user.h", &[("printf", 2), ("strlen", 1), ("atoi", 1), ("exit", 0)]),
];

/// The names that the steps bring into the kernel, and into every program.
const KERNEL_NAMES: &str = "argbuffer argptr_readonly faultaddress faultname finishfault isfile \
    sys_pmap sys_shmem_access sys_shmem_count SYS_pmap SYS_shmem_access SYS_shmem_count \
    pmap pmap_kind pmap_region";
const USER_NAMES: [&str; 3] = ["pmap", "shmem_access", "shmem_count"];

/// The refusal of a tree that has its own virtual memory.
pub fn changed(place: &str, cause: &str) -> Error {
    anyhow!(
        "{place}: {cause}.\nThis tree's virtual memory was already changed, and the series would \
         undo or break that work. Use a tree from before the change."
    )
}

pub fn check_layout(draft: &Draft) -> Result<()> {
    ensure!(
        !draft.has("kernel/riscv.h"),
        "kernel/riscv.h: this is RISC-V xv6, and the series is for the course's 32-bit x86 tree."
    );
    ensure!(
        !draft.has("vm.c") || draft.has("kernel/vm.c"),
        "vm.c: it lies at the top, so this is MIT's flat layout, with another memory map. The \
         series is for the course's tree, which has include, kernel, tools and user folders."
    );
    let Some(missing) = LAYOUT.iter().find(|path| !draft.has(path)) else { return Ok(()) };
    let hint = if draft.has("xv6/Makefile") { " Try the xv6 folder inside it." } else { "" };
    bail!("{missing}: the file is missing, so this is not the top of a course tree.{hint}")
}

/// The headers, and the C files that are built. Old copies often lie beside those.
pub fn kernel_sources(draft: &Draft) -> Result<Vec<Source>> {
    let rules = draft.text("kernel/makefile.mk")?;
    let objects = makefile::value(&rules, "KERNEL_OBJECTS");
    let is_listed = |path: &str| {
        let object = path.replace("kernel/", "").replace(".c", ".o");
        objects.iter().any(|word| word.text.trim_start_matches("kernel/") == object)
    };
    let mut paths = draft.list("kernel", &[".c"])?;
    if is_listed("kernel/vm.c") {
        paths.retain(|path| is_listed(path));
    }
    paths.extend(draft.list("kernel", &[".h"])?);
    paths.extend(draft.list("include", &[".h"])?);
    paths.iter().map(|path| draft.c(path)).collect()
}

pub fn check_kernel(draft: &Draft) -> Result<()> {
    let (known, sources) = (Known::load()?, kernel_sources(draft)?);
    let mut removed = Vec::new();
    for (path, functions) in REPLACED {
        let file = sources.iter().find(|file| file.path == path);
        let file = file.ok_or_else(|| anyhow!("{path}: the kernel is not built from this file"))?;
        removed.extend(doomed(file, functions)?);
    }
    if let Some(item) = removed.iter().find(|&&item| !known.has(item)) {
        return Err(changed(&item.place(), &format!("{} is not the course's", title(*item))));
    }

    for file in sources.iter().filter(|file| file.path.ends_with(".c")) {
        for function in file.functions().into_iter().filter(|item| !removed.contains(item)) {
            check_reach(file, function, &removed)?;
            check_fields(function)?;
        }
    }
    check_top(draft)?;
    check_interface(draft)?;
    check_names(draft, &sources)
}

fn title(item: Part) -> String {
    format!("{}{}", item.name(), if item.is_function() { "()" } else { "" })
}

/// Code that stays may not look inside page tables or the allocator, nor map pages of its own.
fn check_reach(file: &Source, function: Part, removed: &[Part]) -> Result<()> {
    let neighbours = file.items();
    let is_out_of_reach = |item: &&Part| {
        let is_variable = item.kind() == "declaration";
        let is_static = item.has_storage("static");
        if neighbours.contains(item) {
            is_static || !item.is_function()
        } else {
            is_variable && !is_static
        }
    };
    let gone: Vec<_> =
        removed.iter().filter(is_out_of_reach).flat_map(|item| item.names()).collect();

    let is_forbidden = |word: &Part| match CALLERS.iter().find(|(callee, _)| word.is(callee)) {
        Some((_, callers)) => !callers.contains(&function.name()),
        None => {
            gone.contains(&word.text()) || word.text().starts_with("PTE_") || word.is("T_PGFLT")
        }
    };
    match function.identifiers().into_iter().find(is_forbidden) {
        Some(word) => {
            Err(changed(&word.place(), &format!("{} uses {}", title(function), word.text())))
        }
        None => Ok(()),
    }
}

/// A process must have a page directory to itself, and a size that only rustvm has chosen.
fn check_fields(function: Part) -> Result<()> {
    let refuse =
        |value: Part, what| Err(changed(&value.place(), &format!("{} {what}", title(function))));
    let makes_one = function.mentions("copyuvm") || function.mentions("setupkvm");
    for value in function.values_of("pgdir") {
        let is_anothers = value.field("field").is_some_and(|field| field.is("pgdir"));
        if is_anothers || !(makes_one || value.is("0") || value.is("NULL")) {
            return refuse(value, "gives two processes one page directory, as threads do");
        }
    }
    let is_growproc = function.declares("growproc");
    if is_growproc && !function.mentions("allocuvm") {
        return refuse(function, "does not call allocuvm");
    }
    let sizes = function.values_of("sz");
    match sizes.first() {
        Some(&size) if function.declares("sys_sbrk") => {
            refuse(size, "sets the process's size itself")
        }
        _ => Ok(()),
    }
}

fn check_top(draft: &Draft) -> Result<()> {
    let header = draft.c("include/param.h")?;
    let top = header.item("USERTOP");
    match top.and_then(|top| number(top.field("value")?.text())) {
        Some(0xA0000) => Ok(()),
        _ => Err(changed(&top.map_or(header.path.clone(), Part::place), "USERTOP is not 0xA0000")),
    }
}

/// Without this, a tree would take the series and then fail to build.
fn check_interface(draft: &Draft) -> Result<()> {
    for (path, functions) in CALLED {
        let header = draft.c(path)?;
        for &(name, wanted) in functions {
            let parameters = header.item(name).map(|item| item.all("parameter_declaration"));
            let count = parameters.map(|all| all.iter().filter(|it| !it.is("void")).count());
            ensure!(
                count == Some(wanted),
                "{path}: {name}() is not declared as in the course, and the series calls it that way"
            );
        }
    }
    Ok(())
}

/// The integer at the start of a piece of C.
pub fn number(text: &str) -> Option<u32> {
    let mut words = text.split(|it: char| it.is_whitespace() || "()/".contains(it));
    let digits = words.find(|word| !word.is_empty())?.to_lowercase();
    match digits.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => digits.parse().ok(),
    }
}

fn check_names(draft: &Draft, sources: &[Source]) -> Result<()> {
    let taken = |part: Part, name: &str| {
        anyhow!("{}: the series needs the name {name}, and it is taken; rename yours", part.place())
    };
    let is_ours = |name: &str| {
        KERNEL_NAMES.split(' ').any(|ours| ours == name)
            || ["rustvm_", "RUSTVM_", "PMAP_"].iter().any(|prefix| name.starts_with(prefix))
    };
    for item in sources.iter().flat_map(Source::items) {
        if let Some(name) = item.names().into_iter().find(|name| is_ours(name)) {
            return Err(taken(item, name));
        }
    }
    // A program may already call the new functions, as the course's tests do, but not define them.
    for file in draft.parse_all("user", &[".c", "user.h"])? {
        let takes =
            |item: &Part| file.path.ends_with(".h") || item.is_function() || is_private(*item);
        for item in file.items().into_iter().filter(takes) {
            if let Some(name) = USER_NAMES.iter().find(|name| item.declares(name)) {
                return Err(taken(item, name));
            }
        }
    }
    for header in
        ["include/pmap.h", "include/rustvm.h", "kernel/pmap.h", "kernel/rustvm.h", "user/pmap.h"]
    {
        draft.require_absent(header)?;
    }
    Ok(())
}
