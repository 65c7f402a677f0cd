//! argptr used to accept constants and null, and argstr gave the process's own string. A system call
//! of the owner's that counts on one of those gets a variant that still does it.

use crate::series::advice::own_functions;
use crate::series::port::{Pass, Port, obstacle};
use crate::series::text::c::{Part, Source, number};
use crate::series::text::makefile::base_name;
use anyhow::Result;
use std::iter::successors;

pub const READ_ONLY: &str = "argptr_readonly";
pub const OR_NULL: &str = "argptr_or_null";
pub const IN_PLACE: &str = "argstr_in_place";
/// How many calls deep a pointer is followed.
const DEPTH: u32 = 3;
/// Functions that write through their first argument.
const WRITERS: [&str; 6] = ["memmove", "memcpy", "memset", "strcpy", "strncpy", "safestrcpy"];

/// A value that a program gives as an argument, and that program.
type Passed<'s> = (Part<'s>, &'s Source);

pub fn fit(port: &mut Port) -> Result<()> {
    let programs = port.layout.programs(&port.draft)?;
    for file in port.files_with("sys_")? {
        let mut changes = Vec::new();
        for handler in own_functions(&file) {
            let Some(call) = handler.name().strip_prefix("sys_") else { continue };
            for check in [handler.calls("argptr"), handler.calls("argstr")].concat() {
                let [position, target, ..] = check.arguments()[..] else { continue };
                let found = check.field("function").zip(target.identifiers().pop());
                let Some((callee, variable)) = found else { continue };
                let passed = values_passed(&programs, call, number(position.text()));
                let is_ever =
                    |test: fn(Part) -> bool| any_use(port, handler, variable.text(), DEPTH, test);
                if callee.is("argptr") && is_ever(is_handed_on) && !is_ever(may_be_followed) {
                    let word = format!("argint({}, (int *)&{})", position.text(), variable.text());
                    changes.push((
                        handler,
                        check,
                        word,
                        "only hands a pointer back to the process",
                    ));
                    continue;
                }
                let is_run = |value: Part| as_copy(value).is_some_and(|to| to.ends_with("eip"));
                let is_fixed = is_ever(is_run) || is_constant(handler, variable.text());
                let better = if callee.is("argstr") {
                    is_ever(is_written_through).then_some((IN_PLACE, "writes over its string"))
                } else if is_fixed || passed.iter().any(is_read_only) {
                    Some((READ_ONLY, "is given a constant or a function"))
                } else if is_ever(|value| value.is_tested_for_null()) {
                    Some((OR_NULL, "tests its pointer for null"))
                } else {
                    object_to_null(port, check, call, &passed);
                    None
                };
                if let Some((name, reason)) = better {
                    let new = check.text().replacen(callee.text(), name, 1);
                    changes.push((handler, check, new, reason));
                }
            }
        }
        let mut edits = Vec::new();
        for (handler, check, new, reason) in changes {
            let cause = format!("{} {reason}", handler.title());
            if port.pass == Pass::Adopting {
                let name = new.split('(').next().unwrap_or_default().trim_end();
                port.say(format!("{cause}, so it uses {name}."));
                edits.push((check.range(), new));
            } else {
                // The owner may have written this call since, and with rustvm's rules in mind.
                let advice = "If you want that, write it and run `make adopt` again";
                let place = check.place();
                port.notes
                    .push(format!("{place}: {cause}, so a fresh adoption has {new}. {advice}"));
            }
        }
        port.draft.splice(&file.path, edits)?;
    }
    Ok(())
}

fn values_passed<'s>(programs: &'s [Source], call: &str, position: Option<u32>) -> Vec<Passed<'s>> {
    let value = |call: Part<'s>| Some(call.arguments().get(position? as usize)?.without_casts());
    let values = |program: &'s Source| {
        program.whole().calls(call).into_iter().filter_map(value).map(move |it| (it, program))
    };
    programs.iter().flat_map(values).collect()
}

/// Whether a variable is declared `const`, or is a function or a pointer to one.
fn is_constant(scope: Part, name: &str) -> bool {
    let is_code = |declarator: &Part| declarator.kind() == "function_declarator";
    let mut declarations = scope.all("declaration").into_iter().filter(|it| it.declares(name));
    declarations.any(|it| it.has_storage("const") || it.declarators().iter().any(is_code))
}

fn is_read_only(&(value, program): &Passed) -> bool {
    let is_literal = |it: Part| matches!(it.kind(), "string_literal" | "concatenated_string");
    let name = value.text().trim_start_matches('&');
    let is_set_to_literal = |variable: &Part| {
        let pointer = variable.field("declarator").and_then(|it| it.text().strip_prefix('*'));
        pointer.map(str::trim) == Some(name) && variable.field("value").is_some_and(is_literal)
    };
    is_literal(value)
        || is_constant(program.whole(), name)
        || program.functions().iter().any(|function| function.declares(name))
        || program.whole().all("init_declarator").iter().any(is_set_to_literal)
}

/// Whether a function, or one that it calls, has a use of the pointer or a copy that passes a test.
fn any_use(port: &Port, function: Part, pointer: &str, depth: u32, test: fn(Part) -> bool) -> bool {
    function.identifiers().into_iter().filter(|word| word.is(pointer)).any(|word| {
        let wrappers = successors(Some(word), |it| it.parent());
        let value = wrappers.take_while(|it| it.without_casts() == word).last().unwrap_or(word);
        let in_callee = |(name, position): (&str, usize)| {
            let home = port.home_of(name).ok()?;
            let callee = home.function(name).ok()?;
            let parameter = callee.parameters().get(position)?.name();
            Some(any_use(port, callee, parameter, depth.checked_sub(1)?, test))
        };
        let is_local = |name: &&str| function.locals().iter().any(|it| it.declares(name));
        match as_copy(value).filter(is_local).filter(|_| depth > 0) {
            Some(copy) => copy != pointer && any_use(port, function, copy, depth - 1, test),
            None => test(value) || as_argument(value).and_then(in_callee) == Some(true),
        }
    })
}

/// What is assigned a value, or starts with it. Of either side of `a = b`, it is `a`.
fn as_copy(value: Part<'_>) -> Option<&str> {
    let is_copy = |it: &Part| matches!(it.kind(), "assignment_expression" | "init_declarator");
    let user = value.parent().filter(is_copy)?;
    Some(user.field("left").or_else(|| user.identifiers().first().copied())?.text())
}

/// The function that a value is given to, and as which argument.
fn as_argument(value: Part<'_>) -> Option<(&str, usize)> {
    let call = value.parent()?.parent()?;
    let position = call.arguments().iter().position(|&argument| argument == value)?;
    Some((call.field("function")?.text(), position))
}

/// As in `tf->eip = (uint)body` or `frame[1] = (uint)argument`: it goes back to user space.
fn is_handed_on(value: Part) -> bool {
    as_copy(value).is_some_and(|place| place.contains(['*', '[']) || place.contains("tf->"))
        || value.parent().is_some_and(|it| it.kind() == "initializer_list")
}

fn may_be_followed(value: Part) -> bool {
    let is_harmless = |user: Part| {
        let operator = user.field("operator").map_or("", Part::text);
        user.kind().ends_with("declarator") && user.field("value") != Some(value)
            || user.text().starts_with('&')
            || successors(Some(user), |it| it.parent()).any(|it| it.kind() == "sizeof_expression")
            || ["==", "!=", "!", "<", ">", ">=", "<="].contains(&operator)
    };
    let is_followed_on = as_argument(value).is_some_and(|(name, _)| !WRITERS.contains(&name));
    !(is_handed_on(value) || is_followed_on || value.parent().is_some_and(is_harmless))
}

/// As in `s[i] = c`, `*s++ = c` or `strncpy(s, t, n)`.
fn is_written_through(value: Part) -> bool {
    let steps = |it: &Part| it.kind() == "update_expression" || it.kind() == "binary_expression";
    let moved = successors(Some(value), |it| it.parent().filter(steps)).last().unwrap_or(value);
    let place = successors(moved.parent(), |it| it.parent()).find(|it| it.without_casts() != moved);
    let is_assigned = |place: Part| {
        matches!(place.kind(), "pointer_expression" | "subscript_expression")
            && as_copy(place) == Some(place.text())
    };
    place.is_some_and(is_assigned)
        || as_argument(moved).is_some_and(|(name, at)| at == 0 && WRITERS.contains(&name))
}

/// Such a call used to write over the start of the program. Now it fails, and no system would come
/// up if that were `init`'s or the shell's.
fn object_to_null(port: &mut Port, check: Part, call: &str, passed: &[Passed]) {
    for (value, program) in passed.iter().filter(|(value, _)| value.is_null()) {
        let cause =
            format!("{call}() is given null at {}, and does not test for it", value.place());
        if port.pass == Pass::Adopting && ["init.c", "sh.c"].contains(&base_name(&program.path)) {
            let remedy = "Page 0 will be unmapped: write only if the pointer is not null";
            return port.obstacles.push(obstacle(&check.place(), &cause, remedy));
        }
        port.notes.push(format!("{}: {cause}, so it now gives -1", check.place()));
    }
}
