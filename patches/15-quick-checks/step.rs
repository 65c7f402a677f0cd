use super::*;

pub const STEP: Step = Step {
    folder: "15-quick-checks",
    sign: "rustvm_begin_call|rustvm_buffer_argument",
    edits: &[
        OnlyIf(|port| Ok(port.pass == Pass::Repeating || has_the_usual_checks(port)?)),
        Once("begincall", begin_calls_in_trap),
        Always("checks", |port| {
            port.add_field(
                "uint readable_args; // how many of this system call's arguments are good",
            )?;
            port.merge("trap.c")?;
            port.merge("syscall.c")
        }),
        Once("frame pointer", |port| {
            let object = port.layout.path("syscall.c").replace(".c", ".o");
            let comment = "# argint is on the path of every system call.";
            port.add_rules(&format!("{comment}\n{object}: CFLAGS += -momit-leaf-frame-pointer\n"))
        }),
        Always("pmap", ready_pmaps_buffer),
    ],
};

/// A tree that was adopted some time ago may have edited the fetches since.
fn has_the_usual_checks(port: &mut Port) -> Result<bool> {
    let (calls, traps) = (port.c("syscall.c")?, port.c("trap.c")?);
    let earlier = Source::parse(&calls.path, &port.text("../07-pointer-checks/syscall.c")?)?;
    let sums = |file: &Source| {
        ["argint", "argbuffer"].map(|it| Some(file.function(it).ok()?.fingerprint()))
    };
    let callers = port.files_with("syscall(")?;
    let entries = callers.iter().flat_map(|file| file.whole().calls("syscall")).count();
    let is_usual =
        places(&calls, &traps).is_some() && entries == 1 && sums(&calls) == sums(&earlier);
    if !is_usual {
        let note =
            "system calls are entered or read in your own way, so it keeps the slower checks";
        port.notes.push(format!("{}: {note}", calls.path));
    }
    Ok(is_usual)
}

/// The statement in syscall() that forgets strings, and the one in trap() that calls syscall().
fn places<'s>(calls: &'s Source, traps: &'s Source) -> Option<(Part<'s>, Part<'s>)> {
    let statement = |file: &'s Source, caller: &str, callee: &str| {
        let statement = file.function(caller).ok()?.calls(callee).pop()?.parent()?;
        (statement.kind() == "expression_statement").then_some(statement)
    };
    statement(calls, "syscall", "rustvm_forget_strings").zip(statement(traps, "trap", "syscall"))
}

fn begin_calls_in_trap(port: &mut Port) -> Result<()> {
    let (calls, traps) = (port.c("syscall.c")?, port.c("trap.c")?);
    let (forget, entry) = places(&calls, &traps).context("trap() does not call syscall")?;
    port.draft.cut(&calls.path, forget.line())?;
    let begin = port.code_for(traps.function("trap")?, "begincall(myproc(), tf->esp);");
    let edits = match entry.parent().map(Part::kind) {
        Some("compound_statement" | "case_statement") => vec![above(entry, &begin)],
        _ => vec![
            insertion(entry.range().start, format!("{{ {begin} ")),
            insertion(entry.range().end, " }"),
        ],
    };
    port.draft.splice(&traps.path, edits)
}

pub fn ready_pmaps_buffer(port: &mut Port) -> Result<()> {
    let (Ok(file), true) = (port.home_of("sys_pmap"), port.shows(pmap::STEP.sign)?) else {
        return Ok(());
    };
    port.merge_text(base_name(&file.path), &port.text("../15-quick-checks/sysproc.c")?)
}
