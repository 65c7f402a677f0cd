//! For `REPLACE=1`: takes out the owner's virtual memory where no step would, ahead of the series.
//! What is then left without a caller goes after it.

use super::*;
use crate::series::reach::{is_lazy, reach, sharings};

/// Where the files are kept as they were.
const KEPT: &str = "before-rustvm";
const SERVED: &str = "trap() serves page faults";
const LAZY: &str = "puts off making pages";

pub fn begin(port: &mut Port) -> Result<()> {
    port.step = "replace";
    let file = port.home_of("trap")?;
    let mut branches = file.function("trap")?.walk();
    branches.retain(|it| {
        let test = it.field(if it.kind() == "case_statement" { "value" } else { "condition" });
        let is_sign = |word: &Part| ["T_PGFLT", "14", "rcr2"].contains(&word.text());
        let body = it.field("consequence").unwrap_or(*it);
        test.filter(|test| test.tokens().iter().any(is_sign))
            .is_some_and(|test| maps(port, test, DEPTH) || maps(port, body, DEPTH))
    });
    branches.dedup_by(|inner, outer| outer.range().contains(&inner.range().start));
    for branch in branches.into_iter().rev() {
        port.supersede(&branch.place(), SERVED, "");
        let other = branch.field("alternative").and_then(|it| it.children().pop());
        let edit = other.map(|it| (branch.range(), it.text().into()));
        port.draft.splice(&file.path, [edit.unwrap_or((branch.extent(), String::new()))])?;
    }

    // exec may have adjusted the size or the stack pointer that it worked out.
    let file = port.c("exec.c")?;
    let exec = file.function("exec")?;
    let plain = |value: Part| {
        let is_local = |word: &Part| exec.locals().iter().any(|it| it.declares(word.text()));
        Some((value.range(), value.identifiers().into_iter().find(is_local)?.text().into()))
    };
    let results = ["sz", "esp"].map(|field| exec.values_of(field)).concat();
    for value in results.iter().filter(|it| it.kind() != "identifier") {
        port.supersede(&value.place(), "exec() adjusts the size or the stack pointer", "");
    }
    port.draft.splice(&file.path, results.into_iter().filter_map(plain))?;

    let has_threads = port.files_with("pgdir")?.iter().any(|file| !sharings(file).is_empty());
    for new in Source::parse("fresh.c", &port.text("fresh.c")?)?.functions() {
        let file = port.home_of(new.name())?;
        let old = file.function(new.name())?;
        // A bound that it keeps in another field would now be stale.
        let fields = old.all("field_identifier");
        let has_bound =
            fields.iter().any(|it| !["sz", "pgdir"].contains(&it.text())) && !has_threads;
        if is_lazy(old) || has_bound || reach(old, false).is_some() {
            let cause = if is_lazy(old) { LAZY } else { "has its own checks" };
            port.supersede(&old.place(), &format!("{} {cause}", old.title()), "");
            port.draft.merge(&file.path, new.extent_text())?;
        }
    }

    for file in port.layout.kernel_sources(&port.draft)? {
        let counts_free_pages = |it: &Part| {
            let is_count = it.parameters().is_empty()
                && it.field("type").is_some_and(|it| it.text().contains("int"));
            let is_named = it.name().to_lowercase().contains("free") && !it.mentions("PGSIZE");
            is_count && is_named && port.lost.iter().any(|name| it.mentions(name))
        };
        for old in Vec::from_iter(file.functions().into_iter().filter(counts_free_pages)) {
            port.supersede(&old.place(), &format!("{} counts free pages", old.title()), "");
            let head =
                &file.text[old.range().start..old.field("body").unwrap_or(old).range().start];
            let new =
                format!("#include \"rustvm.h\"\n{head}{{\n  return rustvm_free_pages();\n}}\n");
            port.draft.merge(&file.path, &new)?;
        }
    }

    let file = port.home_of("fork")?;
    let mut copies = file.function("fork")?.values_of("pgdir");
    copies.retain(|it| it.kind() == "call_expression" && maps(port, *it, DEPTH));
    let copy = port.layout.tailor("copyuvm(myproc()->pgdir, myproc()->sz)");
    for own in copies.iter().filter(|it| !it.text().starts_with("copyuvm")) {
        port.supersede(&own.place(), "fork() copies memory in its own way", "");
    }
    port.draft.splice(&file.path, copies.iter().map(|it| (it.range(), copy.clone())))?;
    // Code that maps pages and has no caller goes too. A macro can hide a handler's caller.
    let file = port.c("vm.c")?;
    let mut tries = file.functions();
    tries.retain(|it| reach(*it, false).is_some() && !it.name().starts_with("sys_"));
    tries.retain(|it| !port.stock.has(*it) && !port.is_needed(*it, &file.path));
    tries.iter().try_for_each(|it| port.remove(&file.path, it.name()))?;
    let header = port.c("defs.h")?;
    let old =
        header.item("copyuvm").map(|it| (it.range(), "pde_t *copyuvm(pde_t *, uint);".into()));
    port.draft.splice(&header.path, old)
}

/// How many calls deep page tables are looked for.
const DEPTH: u32 = 3;

fn maps(port: &Port, code: Part, depth: u32) -> bool {
    let callee_maps = |call: &Part| {
        let name = call.field("function").map_or("", Part::text);
        let home = port.home_of(name);
        home.is_ok_and(|file| file.function(name).is_ok_and(|it| maps(port, it, depth - 1)))
    };
    reach(code, false).is_some() || depth > 0 && code.all("call_expression").iter().any(callee_maps)
}

/// After the series: keeps each file that it changed, and gives programs what they counted on.
pub fn finish(port: &mut Port, before: &[Source]) -> Result<()> {
    let [was_lazy, served] =
        [LAZY, SERVED].map(|end| port.notes.iter().any(|it| it.ends_with(end)));
    if was_lazy && served {
        let file = port.c("vm.c")?;
        let last = file.function("kvmalloc")?.statements().pop();
        port.draft.splice(&file.path, last.map(|it| below(it, "rustvm_overcommit(1);")))?;
        port.notes.push(format!("{}: overcommit is on, as it was with your lazy heap", file.path));
    }
    if served && *port.layout.family == MIT {
        let line =
            "#define USER_STACK_SIZE 0x40000 // zeroed on first touch, like a stack that grows\n";
        let file = port.c("rustvm_config.h")?;
        port.draft.splice(&file.path, [insertion(file.text.len(), line)])?;
        port.notes.push(format!("{}: the stack is 256 KiB, in case yours could grow", file.path));
    }
    for old in before {
        let new = port.draft.c(&old.path)?;
        let is_gone = |it: &Part| !new.text.contains(it.name()) && !port.stock.has(*it);
        let gone = old.functions().into_iter().filter(is_gone);
        let notes: Vec<_> = gone
            .map(|it| format!("{REPLACED}{}: {} is left without a caller", it.place(), it.title()))
            .collect();
        port.notes.extend(notes);
        if new.text != old.text {
            port.draft.create(&format!("{KEPT}/{}.old", old.path), old.text.clone())?;
        }
    }
    port.notes.push(format!("the files as they were are in {KEPT}/"));

    // The series cannot know what the replaced code did, so it says all that rustvm does.
    port.step = "replace";
    let mut behaviour = port.text("behaviour.txt")?;
    if port.shows(shared_pages::STEP.sign)? {
        behaviour += &port.text("shared-pages.txt")?;
    }
    port.notes.push(behaviour.trim_end().to_owned());
    Ok(())
}
