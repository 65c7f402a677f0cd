//! Gives a tree new system calls, in the style of those that it has.

use super::port::{Pass, Port};
use super::text::c::{Part, Source, number};
use super::text::draft::insertion;
use super::text::makefile::base_name;
use anyhow::{Context, Result};
use regex::Regex;

/// The call whose lines are copied. Every tree has it, and never last in a list.
const MODEL: &str = "getpid";
/// Its declaration, its entry in any table, and its stub.
const MODEL_LINES: &str = r#"^\s*((extern\s+)?int\s+sys_getpid\s*\(\w*\);|\[SYS_getpid\][^,]*,|\w+\("?getpid"?\);?)\s*(//.*)?\s*$"#;

/// Adds the handlers in the step's `sysproc.c`, each with a number, a table entry and a stub.
pub fn add_calls(port: &mut Port) -> Result<()> {
    let is_plain = has_plain_dispatch(port)?;
    let mut lists =
        if is_plain { vec![port.layout.family.handlers, "syscall.c"] } else { Vec::new() };
    lists.dedup();
    for handler in Source::parse("sysproc.c", &port.text("sysproc.c")?)?.functions() {
        let name = handler.name().trim_start_matches("sys_");
        // With `REPLACE=1`, the owner may have a call of this name, which needs only the handler.
        let home = port.home_of(handler.name()).map_or("sysproc.c".into(), |file| file.path);
        if port.replaces
            && let Ok(old) = port.c(base_name(&home))?.function(handler.name())
        {
            port.supersede(&old.place(), &format!("your {name} system call"), "");
        }
        let text = format!("#include \"rustvm.h\"\n\n{}", handler.extent_text());
        port.merge_text(base_name(&home), &text)?;
        if port.pass == Pass::Repeating {
            // The first release never went round, and the owner may have fitted the tables since.
            if !is_plain && !port.c("syscall.c")?.function("syscall")?.mentions(handler.name()) {
                let cause = format!("a fresh adoption calls sys_{name} ahead of your syscall()");
                let advice = format!("See that each table by call number has room for SYS_{name}");
                port.notes.push(format!("{}: {cause}. {advice}", port.layout.path("syscall.c")));
            }
            continue;
        }
        if port.c("syscall.h")?.item(&format!("SYS_{name}")).is_some() {
            continue;
        }
        add_number(port, name)?;
        lists.iter().chain(&["usys.S"]).try_for_each(|file| copy_model(port, file, name))?;
        if is_plain {
            port.say(format!("Its handler, sys_{name}, goes into the table of system calls."));
        } else {
            port.say(format!("syscall() calls sys_{name} at its start, ahead of its own tables."));
            let call = format!(
                "extern int sys_{name}(void);\n  myproc()->tf->eax = sys_{name}();\n  return;"
            );
            port.begin_with(
                "syscall",
                &format!("if (myproc()->tf->eax == SYS_{name}) {{\n  {call}\n}}"),
            )?;
            let note = "syscall() or its table is your own, so the new calls go round it";
            port.notes.push(format!("{}: {note}", port.layout.path("syscall.c")));
        }
    }
    Ok(())
}

/// Whether a higher number is sure to overrun no table of the owner's.
fn has_plain_dispatch(port: &Port) -> Result<bool> {
    let file = port.c("syscall.c")?;
    let parts = file.function("syscall")?.walk();
    let is_known = |part: &Part| match (part.kind(), part.children().first().map(|it| it.text())) {
        ("subscript_expression" | "call_expression", Some(name)) => {
            ["syscalls", "cprintf", "myproc", "NELEM", "rustvm_"]
                .iter()
                .any(|it| name.starts_with(it))
        }
        _ => true,
    };
    let is_unsized = file.text.contains("syscalls[]");
    let (lists, model) = (
        port.c("sysfunc.h").map_or(String::new(), |it| it.text) + &file.text,
        Regex::new(MODEL_LINES)?,
    );
    let has_lines_to_copy = lists.lines().filter(|line| model.is_match(line)).count() == 2;
    Ok(is_unsized
        && has_lines_to_copy
        && parts.iter().all(is_known)
        && file.text.matches("SYS_getpid").count() == 1)
}

/// The number after the highest. A definition may count from an earlier one, as in `SYS_close+1`.
fn add_number(port: &mut Port, name: &str) -> Result<()> {
    let header = port.c("syscall.h")?;
    let mut calls = header.items();
    calls.retain(|item| item.kind() == "preproc_def" && item.name().starts_with("SYS_"));
    let mut numbers: Vec<(&str, u32)> = Vec::new();
    for call in &calls {
        let term = |text: &str| {
            let word = text
                .split(|it: char| !it.is_alphanumeric() && it != '_')
                .find(|it| !it.is_empty())?;
            number(word).or_else(|| Some(numbers.iter().find(|(name, _)| *name == word)?.1))
        };
        let code = call.field("value").and_then(|value| value.text().split('/').next());
        let value = code.and_then(|code| code.split('+').map(term).sum());
        let cause = || format!("{}: {} is not a plain number", call.place(), call.name());
        numbers.push((call.name(), value.with_context(cause)?));
    }
    let highest = numbers.iter().map(|&(_, value)| value).max();
    // Later ones may be under an #ifdef.
    let last = calls.iter().rfind(|call| call.parent() == calls[0].parent());
    let cause = || format!("{}: it numbers no calls", header.path);
    let (highest, last) = highest.zip(last).with_context(cause)?;
    port.say(format!("{name} gets the number {}, and a stub in usys.S.", highest + 1));
    port.draft.add_below(&header.path, *last, &format!("#define SYS_{name} {}\n", highest + 1))
}

/// Copies each of the model's lines in a file to the end of the run of lines like it.
fn copy_model(port: &mut Port, file: &str, name: &str) -> Result<()> {
    let path = port.layout.path(file);
    let text = port.draft.text(&path)?;
    let (model, word) = (Regex::new(MODEL_LINES)?, Regex::new(r"\w+|\s+")?);
    let code = |line: &str| line.split("//").next().unwrap_or_default().trim_end().to_owned();
    let shape = |line: &str| word.replace_all(&code(line), "").replace('=', "");

    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let mut edits = Vec::new();
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| model.is_match(line)) {
        let is_like = |other: &&str| shape(other) == shape(line);
        let run = lines[index..].iter().take_while(|it| is_like(it) || code(it).is_empty()).count();
        let last = index + lines[index..index + run].iter().rposition(is_like).unwrap_or(0);
        let gap = if lines[last].ends_with('\n') { "" } else { "\n" };
        let copy = format!("{gap}{}\n", code(line).replace(MODEL, name));
        edits.push(insertion(lines[..=last].concat().len(), copy));
    }
    anyhow::ensure!(!edits.is_empty(), "{path}: it has no line for {MODEL}, to copy for {name}");
    port.draft.splice(&path, edits)
}
