//! Finds the work in a tree that the series would undo or break.

use super::merge::needs;
use super::port::{Port, name_taken, obstacle, process_structure};
use super::reach::{FOR_DEVICES, is_lazy, reach, sharings};
use super::stock::with_helpers;
use super::text::c::{Part, Source, number};
use anyhow::{Context, Error, Result, ensure};

/// What the library and the steps' text call, with the number of parameters.
const CALLED: [(&str, usize); 5] =
    [("readi", 4), ("stati", 2), ("panic", 1), ("pushcli", 0), ("popcli", 0)];

/// The names that the steps bring into the kernel, and into every program.
const KERNEL_NAMES: &str = "argbuffer argptr_readonly argptr_or_null argstr_in_place explainkill \
    faultaddress faultname finishfault isfile sys_pmap sys_shmem_access sys_shmem_count SYS_pmap \
    SYS_shmem_access SYS_shmem_count pmap pmap_kind pmap_region";
const USER_NAMES: [&str; 3] = ["pmap", "shmem_access", "shmem_count"];

/// What makes the kernel's own mappings. A tree that maps a device may have changed any of them.
const KERNEL_MAP: [&str; 3] = ["kmap", "kvmalloc", "setupkvm"];

const EDITIONS: &str = "The series knows the course's xv6, and MIT's from August 2012 on";

/// An obstacle that matters for as long as the function of this name has it.
pub struct Finding(String, Error);

/// Looks at the tree as its owner left it. `settle` must follow the series.
pub fn survey(port: &mut Port, before: &[Source], without: &[String]) -> Result<Vec<Finding>> {
    if !port.replaces {
        require_known_edition(port)?;
    }
    let (mut removed, mut absent) = (Vec::new(), String::new());
    for (name, functions) in port.layout.family.replaced {
        let path = port.layout.path(name);
        let file = before.iter().find(|file| file.path == path);
        let file =
            file.with_context(|| format!("{path}: the kernel is not built from this file"))?;
        match with_helpers(file, functions, |it| port.replaces || port.stock.has(it)) {
            Ok(items) => removed.extend(items),
            Err(cause) => absent += &format!("{cause}\n"),
        }
    }
    // The stock code in those files would be taken for the owner's, so no other finding would be true.
    ensure!(absent.is_empty(), "{absent}    {EDITIONS}. It needs each of xv6's names, once.");
    let own = Vec::from_iter(removed.iter().filter(|it| !port.stock.has(**it)));
    own.into_iter().for_each(|&item| changed(port, item));
    let mut lost = Vec::new();
    let is_allocator = |it: &&Part| it.place().starts_with(&port.layout.path("kalloc.c"));
    for function in removed.iter().filter(is_allocator) {
        let names = function.identifiers().into_iter().map(Part::text);
        lost.extend(names.filter(|it| needs(*function, it) && function.sets(it)).map(String::from));
    }
    let variables = removed.iter().filter(|it| it.kind() == "declaration" && port.stock.has(**it));
    lost.extend(variables.flat_map(|it| it.names()).map(String::from));

    let mut findings = objections(before, &lost);
    // A helper that `REPLACE=1` takes out can be kept alive by other code, which is then the cause.
    findings.retain(|Finding(name, _)| !removed.iter().any(|it| it.declares(name)));
    port.obstacles.extend(interface(port)?);
    taken_names(port, before, without)?;
    port.lost = lost;
    Ok(findings)
}

/// Until August 2012, MIT's exec gave setupkvm the allocator to use. Such a tree's stock code would be
/// taken for its owner's.
fn require_known_edition(port: &Port) -> Result<()> {
    let file = port.c("exec.c")?;
    let Some(call) = file.whole().calls("setupkvm").into_iter().find(|it| it.mentions("kalloc"))
    else {
        return Ok(());
    };
    let cause = "this is MIT's xv6 from before August 2012, when setupkvm() lost its argument";
    let remedy = format!("{EDITIONS}. Merge MIT's history as far as commit 4ce832dd first");
    Err(obstacle(&call.place(), cause, &remedy))
}

/// With `REPLACE=1`, a finding stands only if it outlasts the series.
pub fn settle(port: &mut Port, mut findings: Vec<Finding>) -> Result<()> {
    if port.replaces {
        let left = objections(&port.layout.kernel_sources(&port.draft)?, &port.lost);
        findings.retain(|Finding(name, _)| left.iter().any(|other| other.0 == *name));
    }
    port.obstacles.extend(findings.into_iter().map(|it| it.1));
    Ok(())
}

fn objections(sources: &[Source], lost: &[String]) -> Vec<Finding> {
    let has_threads = sources.iter().any(|file| !sharings(file).is_empty());
    let objection = |function: Part| {
        let lazy = || {
            let cause = format!("{} moves the end of the heap in its own way", function.title());
            let remedy = "rustvm already waits for a page's first touch: put the original back";
            is_lazy(function).then(|| obstacle(&function.place(), &cause, remedy))
        };
        let found =
            reach(function, has_threads).or_else(|| lost_state(function, lost)).or_else(lazy);
        Some(Finding(function.name().into(), found?))
    };
    let files = sources.iter().filter(|file| file.path.ends_with(".c"));
    files.flat_map(Source::functions).filter_map(objection).collect()
}

fn changed(port: &mut Port, item: Part) {
    let lines = port.stock.departures(item);
    let cause = format!(
        "{} is replaced whole, and this one is not one that the series knows",
        item.title()
    );
    let quote = |line: &Part| {
        format!("\n      {}: {}", line.place(), line.text().lines().next().unwrap_or_default())
    };
    let quoted: String = lines.iter().map(quote).collect();
    let mut remedy = match lines.is_empty() {
        true => format!("If you have changed it, put the original back. {EDITIONS}."),
        false => format!("Undo these changes:{quoted}"),
    };
    if KERNEL_MAP.iter().any(|name| item.declares(name)) {
        remedy += &format!("\n    {FOR_DEVICES}.");
    }
    let cause = if port.replaces { format!("your changes to {}", item.title()) } else { cause };
    port.supersede(&item.place(), &cause, &remedy);
}

/// A use of a variable that would still compile, but that nothing keeps up any more.
fn lost_state(function: Part, lost: &[String]) -> Option<Error> {
    let name = lost.iter().find(|name| needs(function, name))?;
    let word = function.identifiers().into_iter().find(|word| word.is(name))?;
    let remedy = match &name[..] {
        "kpgdir" | "kmap" => &format!(
            "Take this use out. A process's pgdir maps the kernel too.\n    {FOR_DEVICES}."
        ),
        _ => "To count free pages, from rustvm.h: return rustvm_free_pages();",
    };
    Some(obstacle(&word.place(), &format!("{} uses {name}, which goes", function.title()), remedy))
}

fn interface(port: &Port) -> Result<Vec<Error>> {
    let (header, mut found) = (port.c("defs.h")?, Vec::new());
    for (name, wanted) in CALLED {
        if header.item(name).map(|item| item.parameters().len()) != Some(wanted) {
            let cause = format!("{name}() does not take {wanted} arguments, as rustvm needs");
            found.push(obstacle(&header.path, &cause, "Give your form of it another name"));
        }
    }
    if !process_structure(&port.c("proc.h")?)?.tokens().iter().any(|it| it.is("tf")) {
        let remedy = "The series takes only threads that each have a struct proc";
        found.push(obstacle(&port.layout.path("proc.h"), "struct proc has no tf", remedy));
    }
    if let Ok(map) = port.c("memlayout.h")
        && let Some(devices) = map.item("DEVSPACE")
        && devices.field("value").and_then(|it| number(it.text())) != Some(0xFE00_0000)
    {
        let remedy =
            format!("rustvm maps devices from 0xFE000000: put that back.\n    {FOR_DEVICES}.");
        found.push(obstacle(&devices.place(), "DEVSPACE has moved", &remedy));
    }
    Ok(found)
}

fn taken_names(port: &mut Port, sources: &[Source], without: &[String]) -> Result<()> {
    let mut taken = Vec::new();
    let is_ours = |name: &&str| {
        KERNEL_NAMES.split(' ').any(|ours| ours == *name)
            || ["rustvm_", "RUSTVM_", "PMAP_"].iter().any(|prefix| name.starts_with(prefix))
    };
    for item in sources.iter().flat_map(Source::items) {
        taken.extend(item.names().into_iter().find(is_ours).map(|name| (item, name)));
    }
    // A program may already call the new functions, as the course's tests do, but not define them.
    let (programs, header) = (port.layout.programs(&port.draft)?, port.c("user.h")?);
    let defines = |item: &Part| item.is_function() || item.all("function_declarator").is_empty();
    for item in programs.iter().flat_map(Source::items).filter(defines).chain(header.items()) {
        taken.extend(USER_NAMES.into_iter().find(|name| item.declares(name)).map(|it| (item, it)));
    }
    for (item, name) in taken {
        let step = if name.contains("shmem") { "shared-pages" } else { "pmap" };
        let is_optional = USER_NAMES.iter().any(|it| name.ends_with(it));
        // The course's two calls mean the same in any tree.
        let is_superseded = port.replaces && name.contains("shmem");
        if !is_optional {
            port.obstacles.push(name_taken(&item.place(), name));
        } else if !is_superseded && !without.iter().any(|it| it == step) {
            let cause = format!("the series needs the name {name}, and it is taken");
            let remedy = format!("Rename yours, or decline the step: WITHOUT={step}");
            port.obstacles.push(obstacle(&item.place(), &cause, &remedy));
        }
    }
    for path in ["pmap.h", "rustvm.h", "rustvm_config.h"].map(|name| port.layout.path(name)) {
        port.obstacles.extend(port.draft.require_absent(&path).err());
    }
    Ok(())
}
