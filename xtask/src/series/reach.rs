//! What a piece of the owner's C does to address spaces, and which call of rustvm's does the same.

use super::port::obstacle;
use super::text::c::{Part, Source};
use anyhow::Error;

/// The only functions that may call each of these, besides those that the series replaces.
const CALLERS: [(&str, &[&str]); 8] = [
    ("allocuvm", &["growproc", "exec", "inituvm"]),
    ("deallocuvm", &["growproc"]),
    ("inituvm", &["userinit"]),
    ("loaduvm", &["exec"]),
    ("clearpteu", &["exec"]),
    ("setupkvm", &["userinit", "exec"]),
    ("mappages", &[]),
    ("freerange", &[]),
];

/// Words that yield a page table, one of its entries, or the frame behind one.
const TABLE_WORDS: [&str; 5] = ["pte_t", "pde_t", "walkpgdir", "PTE_ADDR", "pgdir"];

/// In a tree with threads, these may also make and drop their stacks.
const FOR_STACKS: [&str; 3] = ["allocuvm", "deallocuvm", "clearpteu"];

const MAP: &str = "rustvm_map(pgdir, address, bytes, RUSTVM_PROT_READ | RUSTVM_PROT_WRITE, \
    RUSTVM_MAP_PRIVATE | RUSTVM_MAP_ANONYMOUS | RUSTVM_MAP_FIXED, 0), or with RUSTVM_MAP_SHARED";
const UNMAP: &str = "rustvm_unmap(pgdir, address, bytes)";
const PROTECT: &str =
    "rustvm_protect(pgdir, address, bytes, RUSTVM_PROT_READ), or with other rights";

/// Where some code changes an address space by itself.
pub fn reach(code: Part, has_threads: bool) -> Option<Error> {
    mapping(code, has_threads).or_else(|| table_write(code))
}

/// The series cannot tell a device's memory from a process's, so what maps a page gets both offers.
pub const FOR_DEVICES: &str = "For device memory, such as a screen's, the kernel can use the \
    address that rustvm_map_device(physical, bytes) gives, in every address space";

fn instead(call: &str) -> String {
    let offer =
        format!("Only rustvm may change an address space. In its place, from rustvm.h: {call}");
    if call == MAP {
        format!("{offer}, for a process's memory.\n    {FOR_DEVICES}.")
    } else {
        offer
    }
}

/// A call that maps or unmaps pages, outside the places that the series knows.
fn mapping(function: Part, has_threads: bool) -> Option<Error> {
    let strangers = CALLERS.iter().filter(|(_, callers)| !callers.contains(&function.name()));
    let strangers = strangers.filter(|(callee, _)| !has_threads || !FOR_STACKS.contains(callee));
    let creates = |call: &Part| call.arguments().get(2).is_some_and(|flag| !flag.is_null());
    let call = strangers
        .flat_map(|(callee, _)| function.calls(callee))
        .chain(function.calls("walkpgdir").into_iter().filter(creates))
        .next()?;
    let callee = call.field("function")?.text();
    let better = match callee {
        "deallocuvm" => UNMAP,
        "clearpteu" => PROTECT,
        _ => MAP,
    };
    let cause = format!("{} maps pages with {callee}", function.title());
    Some(obstacle(&call.place(), &cause, &instead(better)))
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
            let better = match (part.kind(), part.field("right").is_some_and(Part::is_null)) {
                _ if part.mentions("kfree") => UNMAP,
                ("call_expression", _) => "rustvm_copy_out(pgdir, address, from, bytes)",
                (_, true) => UNMAP,
                _ if part.text().contains(" = ") && part.text().matches('*').count() < 2 => MAP,
                _ => PROTECT,
            };
            return Some(obstacle(&part.place(), &cause, &instead(better)));
        }
    }
    None
}

/// A process must have a size that only rustvm has chosen.
pub fn is_lazy(function: Part) -> bool {
    function.declares("growproc") && !function.mentions("allocuvm")
        || function.declares("sys_sbrk") && !function.values_of("sz").is_empty()
}

/// Each assignment that gives a process a page directory, alone or with all its fields, and that
/// process.
pub fn births(function: Part<'_>) -> Vec<(Part<'_>, &str)> {
    let is_process =
        |name: &&str| function.locals().iter().any(|it| it.declares(name) && it.mentions("proc"));
    let mut found = Vec::new();
    for copy in
        function.all("assignment_expression").into_iter().filter(|_| !function.declares("exec"))
    {
        let Some((left, right)) = copy.field("left").zip(copy.field("right")) else { continue };
        let child = left.text().strip_suffix("->pgdir").or(left.text().strip_prefix('*'));
        found.extend(child.filter(is_process).filter(|_| !right.is_null()).map(|it| (copy, it)));
    }
    found
}

/// Those of a file's that may give it another's.
pub fn sharings(file: &Source) -> Vec<(Part<'_>, &str)> {
    let mut found = Vec::new();
    let may_share = |it: &Part| it.text().contains("pgdir") || it.mentions("allocproc");
    for function in file.functions().into_iter().filter(may_share) {
        let makes_one = function.mentions("copyuvm") || function.mentions("setupkvm");
        let is_anothers = |value: Part| {
            value.text().ends_with("->pgdir") || !makes_one && value.kind() != "call_expression"
        };
        found.extend(
            births(function).into_iter().filter(|it| it.0.field("right").is_some_and(is_anothers)),
        );
    }
    found
}
