//! The steps that check the arguments of system calls, and add new calls.

use super::{Step, build, copy_ours};
use crate::series::advice::own_functions;
use crate::series::c::{Part, Source};
use crate::series::draft::{Draft, insertion};
use crate::series::edit::above;
use crate::series::makefile;
use crate::series::survey::{kernel_sources, number};
use anyhow::{Context, Result, ensure};

const SYSCALL: &str = "kernel/syscall.c";
const READ_ONLY: &str = "argptr_readonly";
const PROC: &str = "kernel/proc.c";

pub fn pointer_checks(draft: &mut Draft, step: &Step) -> Result<()> {
    step.merge(draft, SYSCALL)?;
    draft.begin_with(SYSCALL, "syscall", "rustvm_forget_strings(proc->pgdir);")?;
    draft.declare("kernel/defs.h", "argptr", &step.text("kernel/defs.h")?)?;

    let file = draft.c("kernel/sysfile.c")?;
    let write = file.function("sys_write")?;
    let callee = write.calls("argptr").pop().and_then(|call| call.field("function"));
    let callee =
        callee.with_context(|| format!("{}: sys_write() does not call argptr", write.place()))?;
    draft.splice(&file.path, [(callee.range(), READ_ONLY.to_owned())])?;
    accept_constants(draft)
}

/// Whether the owner's own calls write through their pointers cannot be seen here. But one to which
/// a program passes a string literal is meant to read it, and would stop working otherwise.
fn accept_constants(draft: &mut Draft) -> Result<()> {
    let programs = draft.parse_all("user", &[".c"])?;
    for file in kernel_sources(draft)? {
        let mut edits = Vec::new();
        for handler in own_functions(&file) {
            let Some(name) = handler.name().strip_prefix("sys_") else { continue };
            for check in handler.calls("argptr") {
                let position = check.arguments().first().and_then(|it| number(it.text()));
                if position.is_some_and(|n| programs.iter().any(|it| passes_literal(it, name, n))) {
                    edits.extend(check.field("function").map(|it| (it.range(), READ_ONLY.into())));
                }
            }
        }
        draft.splice(&file.path, edits)?;
    }
    Ok(())
}

fn passes_literal(program: &Source, function: &str, position: u32) -> bool {
    let is_literal = |value: Part| matches!(value.kind(), "string_literal" | "concatenated_string");
    let points_at_literal = |name: Part| {
        program.whole().all("init_declarator").into_iter().any(|variable| {
            variable
                .field("declarator")
                .is_some_and(|it| it.text().strip_prefix('*').map(str::trim) == Some(name.text()))
                && variable.field("value").is_some_and(is_literal)
        })
    };
    let calls = program.whole().calls(function).into_iter();
    let mut passed = calls.filter_map(|call| call.arguments().get(position as usize).copied());
    passed.any(|value| is_literal(value) || points_at_literal(value))
}

pub fn shared_pages(draft: &mut Draft, step: &Step) -> Result<()> {
    add_calls(draft, step)?;
    draft.declare("user/user.h", "sbrk", &step.text("user/user.h")?)?;

    // Before the files close, so that whoever sees a pipe close also sees the counts drop.
    let file = draft.c(PROC)?;
    let exit = file.function("exit")?;
    let closing =
        exit.statements().into_iter().find(|it| it.mentions("fileclose") || it.mentions("acquire"));
    let closing = closing.with_context(|| format!("{}: exit() closes no files", exit.place()))?;
    let code = "// Shared pages stop counting this process now, not when its parent waits.\n\
                rustvm_exit(proc->pgdir);\n\n";
    draft.splice(PROC, [above(closing, code)])
}

pub fn pmap(draft: &mut Draft, step: &Step) -> Result<()> {
    let code: String = draft.c(PROC)?.whole().tokens().into_iter().map(Part::text).collect();
    ensure!(
        code.contains("ptable.proc") && code.contains("ptable.lock"),
        "{PROC}: there is no ptable.proc or ptable.lock, where pmap would look for a process"
    );
    step.merge(draft, PROC)?;
    add_calls(draft, step)?;
    ensure!(
        !build::is_listed(draft, "pmap")?,
        "user/makefile.mk: the series needs the name pmap for a program, and it is taken; rename yours"
    );
    copy_ours(draft, "user/pmap.c")?;
    build::list_program(draft, "pmap")
}

/// Adds the handlers in the step's `sysproc.c`, each with a number, a table entry and a stub.
fn add_calls(draft: &mut Draft, step: &Step) -> Result<()> {
    let path = "kernel/sysproc.c";
    step.merge(draft, path)?;
    let fragment = Source::parse(path, &step.text(path)?)?;
    for name in fragment.functions().iter().map(|it| it.name().trim_start_matches("sys_")) {
        add_number(draft, name)?;
        add_prototype(draft, name)?;
        add_entry(draft, name)?;
        add_stub(draft, name)?;
    }
    Ok(())
}

fn add_number(draft: &mut Draft, name: &str) -> Result<()> {
    let header = draft.c("include/syscall.h")?;
    let mut numbers = Vec::new();
    for item in header.items().into_iter().filter(|item| item.name().starts_with("SYS_")) {
        let value = item.field("value").and_then(|value| number(value.text()));
        let cause = || format!("{}: {} is not a plain number", item.place(), item.name());
        numbers.push((value.with_context(cause)?, item));
    }
    let highest = numbers.iter().map(|(value, _)| value).max();
    let (highest, (_, last)) =
        highest.zip(numbers.last()).context("include/syscall.h: it numbers no calls")?;
    draft.add_below(&header.path, *last, &format!("#define SYS_{name} {}\n", highest + 1))
}

fn add_prototype(draft: &mut Draft, name: &str) -> Result<()> {
    let header = draft.c("kernel/sysfunc.h")?;
    let last = header.items().into_iter().rfind(|item| item.name().starts_with("sys_"));
    let last = last.context("kernel/sysfunc.h: it declares no handlers")?;
    draft.add_below(&header.path, last, &format!("int sys_{name}(void);\n"))
}

fn add_entry(draft: &mut Draft, name: &str) -> Result<()> {
    let file = draft.c(SYSCALL)?;
    let entries =
        file.item("syscalls").and_then(|table| table.all("initializer_list").first().copied());
    let last = entries.and_then(|entries| Some((entries, entries.children().pop()?)));
    let (entries, last) =
        last.with_context(|| format!("{SYSCALL}: there is no table named syscalls"))?;

    // The entry goes on a line of its own under the last, which may lack its comma.
    let comma =
        entries.tokens().into_iter().find(|it| it.is(",") && it.range().start >= last.range().end);
    let end = comma.unwrap_or(last).range().end;
    let rest = file.text[end..].split(['\r', '\n']).next().unwrap_or_default();
    let at = if rest.trim_start().starts_with("//") || rest.trim().is_empty() {
        end + rest.len()
    } else {
        end
    };
    let entry = format!("\n{}[SYS_{name}] = sys_{name},", last.indent().unwrap_or_default());
    let comma = insertion(end, if comma.is_some() { "" } else { "," });
    draft.splice(SYSCALL, [comma, insertion(at, entry)])
}

fn add_stub(draft: &mut Draft, name: &str) -> Result<()> {
    let path = "user/usys.S";
    let text = draft.text(path)?;
    let stub = format!("SYSCALL({name})");
    let lines = makefile::lines(&text).into_iter();
    let stubs: Vec<_> =
        lines.filter(|line| text[line.range()].trim_start().starts_with("SYSCALL(")).collect();
    ensure!(
        !stubs.iter().any(|line| line.starts_with(&[&stub])),
        "{path}: the series needs the name {name}, and it is taken; rename yours"
    );
    let end = stubs.last().with_context(|| format!("{path}: it has no SYSCALL line"))?.range().end;
    let gap = if text[..end].ends_with('\n') { "" } else { "\n" };
    draft.splice(path, [insertion(end, format!("{gap}{stub}\n"))])
}
