use crate::series::advice::own_functions;
use crate::series::port::{Port, Step, obstacle};
use crate::series::text::c::{Part, Source, number};
use crate::series::text::makefile::base_name;
use anyhow::{Context, Result};

pub const STEP: Step = Step { folder: "07-pointer-checks", sign: "rustvm_forget_strings", apply };

const READ_ONLY: &str = "argptr_readonly";
const OR_NULL: &str = "argptr_or_null";
/// How many calls deep a pointer is followed, in search of a test for null.
const DEPTH: u32 = 3;

fn apply(port: &mut Port) -> Result<()> {
    port.merge("syscall.c")?;
    port.begin_with("syscall", "rustvm_forget_strings(myproc()->pgdir);")?;
    declare(port, READ_ONLY)?;

    let file = port.home_of("sys_write")?;
    let write = file.function("sys_write")?;
    let callee = write.calls("argptr").pop().and_then(|call| call.field("function"));
    let callee =
        callee.with_context(|| format!("{}: sys_write() does not call argptr", write.place()))?;
    port.draft.splice(&file.path, [(callee.range(), READ_ONLY.to_owned())])?;

    fit_own_calls(port)?;
    if port.shows(OR_NULL)? {
        port.merge_text("syscall.c", &port.text("or_null.c")?)?;
        declare(port, OR_NULL)?;
    }
    Ok(())
}

fn declare(port: &mut Port, name: &str) -> Result<()> {
    port.draft.declare(
        &port.layout.path("defs.h"),
        "argptr",
        &format!("int {name}(int, char **, int);\n"),
    )
}

/// argptr used to accept constants and null. A call of the owner's that counts on either gets a
/// check that still does.
fn fit_own_calls(port: &mut Port) -> Result<()> {
    let programs = port.layout.programs(&port.draft)?;
    for file in port.files_with("argptr")? {
        let mut edits = Vec::new();
        for handler in own_functions(&file) {
            let Some(call) = handler.name().strip_prefix("sys_") else { continue };
            for check in handler.calls("argptr") {
                let [position, target, ..] = check.arguments()[..] else { continue };
                let Some(variable) = target.identifiers().pop() else { continue };
                let passed = values_passed(&programs, call, number(position.text()));
                let better =
                    if is_constant(handler, variable) || passed.iter().any(points_at_constant) {
                        Some(READ_ONLY)
                    } else if is_tested(port, handler, variable.text(), DEPTH)? {
                        Some(OR_NULL)
                    } else {
                        object_to_null(port, check, call, &passed);
                        None
                    };
                edits.extend(
                    check.field("function").zip(better).map(|(old, new)| (old.range(), new.into())),
                );
            }
        }
        port.draft.splice(&file.path, edits)?;
    }
    Ok(())
}

/// Each value that a program gives as one argument of a call, with that program.
fn values_passed<'s>(
    programs: &'s [Source],
    call: &str,
    position: Option<u32>,
) -> Vec<(Part<'s>, &'s Source)> {
    let calls = programs
        .iter()
        .flat_map(|it| it.whole().calls(call).into_iter().map(move |call| (call, it)));
    let value = |call: Part<'s>| Some(call.arguments().get(position? as usize)?.without_casts());
    calls.filter_map(|(call, program)| Some((value(call)?, program))).collect()
}

/// Whether a variable is declared `const`, or as a pointer to a function.
fn is_constant(scope: Part, variable: Part) -> bool {
    scope.locals().iter().filter(|it| it.declares(variable.text())).any(|declaration| {
        declaration.has_storage("const")
            || declaration.declarators().iter().any(|it| it.kind() == "function_declarator")
    })
}

fn points_at_constant(&(value, program): &(Part, &Source)) -> bool {
    let is_literal = |it: Part| matches!(it.kind(), "string_literal" | "concatenated_string");
    let name = value.text().trim_start_matches('&');
    let is_set_to_literal = |variable: &Part| {
        variable
            .field("declarator")
            .is_some_and(|it| it.text().strip_prefix('*').map(str::trim) == Some(name))
            && variable.field("value").is_some_and(is_literal)
    };
    is_literal(value)
        || program.functions().iter().any(|function| function.declares(name))
        || program.whole().all("init_declarator").iter().any(is_set_to_literal)
        || program
            .whole()
            .all("declaration")
            .iter()
            .any(|it| it.declares(name) && it.has_storage("const"))
}

/// Whether a function, or one that it hands the pointer to, compares it with null.
fn is_tested(port: &Port, function: Part, pointer: &str, depth: u32) -> Result<bool> {
    for word in function.identifiers().into_iter().filter(|word| word.is(pointer)) {
        let wrappers = std::iter::successors(Some(word), |it| it.parent());
        let value = wrappers.take_while(|it| it.without_casts() == word).last().unwrap_or(word);
        let Some(user) = value.parent() else { continue };
        let operator = user.field("operator").map(Part::text);
        if user.field("condition") == Some(value)
            || matches!(operator, Some("!" | "==" | "!=" | "&&" | "||"))
        {
            return Ok(true);
        }
        if let Some(call) = user.parent().filter(|_| depth > 0 && user.kind() == "argument_list")
            && let Some(name) = call.field("function")
            && let Ok(home) = port.home_of(name.text())
            && let Ok(callee) = home.function(name.text())
            && let Some((_, parameter)) =
                call.arguments().into_iter().zip(callee.parameters()).find(|it| it.0 == value)
            && is_tested(port, callee, parameter.name(), depth - 1)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Such a call used to write over the start of the program. Now it fails, and no system would come
/// up if that were `init`'s or the shell's.
fn object_to_null(port: &mut Port, check: Part, call: &str, passed: &[(Part, &Source)]) {
    for (value, program) in passed.iter().filter(|(value, _)| value.is_null()) {
        let cause =
            format!("{call}() is given null at {}, and does not test for it", value.place());
        if ["init.c", "sh.c"].contains(&base_name(&program.path)) {
            let remedy =
                "Page 0 will be unmapped: write through the pointer only `if` it is not null";
            return port.obstacles.push(obstacle(&check.place(), &cause, remedy));
        }
        port.notes.push(format!("{}: {cause}, so it now gives -1", check.place()));
    }
}
