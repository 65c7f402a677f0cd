//! Finds the work in a tree that the series would undo or break.

use super::port::{Port, name_taken, needs, obstacle};
use super::stock::with_helpers;
use super::text::c::{Part, Source, number};
use anyhow::{Error, Result, anyhow};

/// The only functions that may call each of these, besides those that the series replaces.
const CALLERS: [(&str, &[&str]); 8] = [
    ("allocuvm", &["growproc", "exec"]),
    ("deallocuvm", &["growproc"]),
    ("inituvm", &["userinit"]),
    ("loaduvm", &["exec"]),
    ("clearpteu", &["exec"]),
    ("setupkvm", &["userinit", "exec"]),
    ("mappages", &[]),
    ("freerange", &[]),
];

/// What the library and the steps' text call, with the number of parameters.
const CALLED: [(&str, usize); 5] =
    [("readi", 4), ("stati", 2), ("panic", 1), ("pushcli", 0), ("popcli", 0)];

/// The names that the steps bring into the kernel, and into every program.
const KERNEL_NAMES: &str = "argbuffer argptr_readonly argptr_or_null argstr_in_place faultaddress \
    faultname finishfault isfile sys_pmap sys_shmem_access sys_shmem_count SYS_pmap \
    SYS_shmem_access SYS_shmem_count pmap pmap_kind pmap_region";
const USER_NAMES: [&str; 3] = ["pmap", "shmem_access", "shmem_count"];

/// Words that yield a page table, one of its entries, or the frame behind one.
const TABLE_WORDS: [&str; 5] = ["pte_t", "pde_t", "walkpgdir", "PTE_ADDR", "pgdir"];

const TAKE_OUT: &str = "Only rustvm may change an address space: take this out";

pub fn survey(port: &mut Port) -> Result<()> {
    let sources = port.layout.kernel_sources(&port.draft)?;
    let (mut found, mut removed) = (Vec::new(), Vec::new());
    for (name, functions) in port.layout.family.replaced {
        let path = port.layout.path(name);
        let file = sources.iter().find(|file| file.path == path);
        let file = file.ok_or_else(|| anyhow!("{path}: the kernel is not built from this file"));
        match file.and_then(|file| with_helpers(file, functions, |it| port.stock.has(it))) {
            Ok(items) => removed.extend(items),
            Err(missing) => found.push(missing),
        }
    }
    found.extend(removed.iter().filter(|&&it| !port.stock.has(it)).map(|&it| changed(port, it)));

    for file in sources.iter().filter(|file| file.path.ends_with(".c")) {
        for function in file.functions().into_iter().filter(|item| !removed.contains(item)) {
            let reach = mapping(function).or_else(|| table_write(function));
            found.extend(reach.or_else(|| lost_state(function, file, &removed)));
            found.extend(sharing(function));
        }
    }
    found.extend(interface(port)?);
    found.extend(taken_names(port, &sources)?);
    port.obstacles.extend(found);
    Ok(())
}

fn changed(port: &Port, item: Part) -> Error {
    let lines = port.stock.departures(item);
    let cause = format!("{} is replaced whole, and this one is not the original", item.title());
    let quote = |line: &Part| {
        format!("\n      {}: {}", line.place(), line.text().lines().next().unwrap_or_default())
    };
    let quoted: String = lines.iter().map(quote).collect();
    let remedy = if lines.is_empty() { "Put the original back." } else { "Undo these changes:" };
    anyhow!("{}: {cause}.\n    {remedy}{quoted}", item.place())
}

/// A call that maps or unmaps pages, outside the places that the series knows.
fn mapping(function: Part) -> Option<Error> {
    let strangers = CALLERS.iter().filter(|(_, callers)| !callers.contains(&function.name()));
    let creates = |call: &Part| call.arguments().get(2).is_some_and(|flag| !flag.is_null());
    let call = strangers
        .flat_map(|(callee, _)| function.calls(callee))
        .chain(function.calls("walkpgdir").into_iter().filter(creates))
        .next()?;
    let cause = format!("{} maps pages with {}", function.title(), call.field("function")?.text());
    Some(obstacle(&call.place(), &cause, TAKE_OUT))
}

/// Code that stays may read page tables. It may not write to one, or to a frame that it found there.
fn table_write(function: Part) -> Option<Error> {
    if !["PTE_", "pte_t", "pde_t", "walkpgdir", "pgdir["]
        .iter()
        .any(|it| function.text().contains(it))
    {
        return None;
    }
    let mut words = TABLE_WORDS.to_vec();
    let has_any =
        |part: Part, words: &[&str]| part.tokens().iter().any(|it| words.contains(&it.text()));
    for part in function.walk() {
        let target = match part.kind() {
            "declaration" | "parameter_declaration" => {
                let is_entry = part.field("type").is_some_and(|it| has_any(it, &words));
                for variable in part.declarators() {
                    let is_derived = variable.field("value").is_some_and(|it| has_any(it, &words));
                    // An array, such as the boot directory, is not one of rustvm's tables.
                    let is_array =
                        part.kind() == "declaration" && variable.kind() == "array_declarator";
                    if is_entry && !is_array || is_derived {
                        words.extend(variable.identifiers().first().map(|name| name.text()));
                    }
                }
                continue;
            }
            "assignment_expression" => part.field("left")?,
            "update_expression" => part.field("argument")?,
            "call_expression"
                if ["memset", "memmove", "kfree"].contains(&part.field("function")?.text()) =>
            {
                *part.arguments().first()?
            }
            _ => continue,
        };
        let target = target.without_casts();
        let written = match (part.kind(), target.kind()) {
            ("call_expression", _) => Some(target),
            (_, "pointer_expression" | "subscript_expression") => target.field("argument"),
            (_, "identifier") if has_any(part, &words) => {
                words.push(target.text());
                None
            }
            _ => None,
        };
        if written.is_some_and(|pointer| has_any(pointer, &words)) {
            let cause = format!("{} writes to a page table, or through one", function.title());
            return Some(obstacle(&part.place(), &cause, TAKE_OUT));
        }
    }
    None
}

/// A use of a variable that would still compile, but that nothing keeps up any more.
fn lost_state(function: Part, file: &Source, removed: &[Part]) -> Option<Error> {
    let is_visible = |it: &&Part| !it.has_storage("static") || file.items().contains(it);
    let variables = removed.iter().filter(|it| it.kind() == "declaration").filter(is_visible);
    let name = variables.flat_map(|it| it.names()).find(|name| needs(function, name))?;
    let word = function.identifiers().into_iter().find(|word| word.is(name))?;
    Some(obstacle(
        &word.place(),
        &format!("{} uses {name}, which goes", function.title()),
        "Take this use out. Afterwards pmap() counts the free pages, and a process's pgdir maps \
         the kernel too",
    ))
}

/// A process must have a page directory to itself, and a size that only rustvm has chosen.
fn sharing(function: Part) -> Option<Error> {
    let refuse = |at: Part, what, remedy| {
        Some(obstacle(&at.place(), &format!("{} {what}", function.title()), remedy))
    };
    let makes_one = function.mentions("copyuvm") || function.mentions("setupkvm");
    for value in function.values_of("pgdir") {
        let is_anothers = value.field("field").is_some_and(|field| field.is("pgdir"));
        if is_anothers || !(makes_one || value.is_null()) {
            let what = "gives two processes one page directory, as threads do";
            return refuse(value, what, "the series does not carry threads over: take this out");
        }
    }
    let is_lazy = "rustvm already waits for a page's first touch: put the original back";
    if function.declares("growproc") && !function.mentions("allocuvm") {
        return refuse(function, "does not call allocuvm", is_lazy);
    }
    let size = function.values_of("sz").pop().filter(|_| function.declares("sys_sbrk"))?;
    refuse(size, "sets the process's size itself", is_lazy)
}

fn interface(port: &Port) -> Result<Vec<Error>> {
    let (header, mut found) = (port.c("defs.h")?, Vec::new());
    for (name, wanted) in CALLED {
        if header.item(name).map(|item| item.parameters().len()) != Some(wanted) {
            let cause = format!("{name}() does not take {wanted} arguments, as rustvm needs");
            found.push(obstacle(&header.path, &cause, "Give your form of it another name"));
        }
    }
    if let Ok(map) = port.c("memlayout.h")
        && let Some(devices) = map.item("DEVSPACE")
        && devices.field("value").and_then(|it| number(it.text())) != Some(0xFE00_0000)
    {
        let remedy = "rustvm maps devices from 0xFE000000: put that back";
        found.push(obstacle(&devices.place(), "DEVSPACE has moved", remedy));
    }
    Ok(found)
}

fn taken_names(port: &Port, sources: &[Source]) -> Result<Vec<Error>> {
    let is_ours = |name: &&str| {
        KERNEL_NAMES.split(' ').any(|ours| ours == *name)
            || ["rustvm_", "RUSTVM_", "PMAP_"].iter().any(|prefix| name.starts_with(prefix))
    };
    let mut found = Vec::new();
    for item in sources.iter().flat_map(Source::items) {
        found
            .extend(item.names().into_iter().find(is_ours).map(|it| name_taken(&item.place(), it)));
    }
    // A program may already call the new functions, as the course's tests do, but not define them.
    let (programs, header) = (port.layout.programs(&port.draft)?, port.c("user.h")?);
    let defines = |item: &Part| item.is_function() || item.all("function_declarator").is_empty();
    for item in programs.iter().flat_map(Source::items).filter(defines).chain(header.items()) {
        let name = USER_NAMES.iter().find(|name| item.declares(name));
        found.extend(name.map(|name| name_taken(&item.place(), name)));
    }
    for path in ["pmap.h", "rustvm.h", "rustvm_config.h"].map(|name| port.layout.path(name)) {
        found.extend(port.draft.require_absent(&path).err());
    }
    Ok(found)
}
