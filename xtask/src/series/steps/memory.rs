//! The steps that move frames, page tables and faults.

use super::{Step, build};
use crate::series::c::Part;
use crate::series::draft::{Draft, insertion};
use crate::series::survey::{changed, number};
use anyhow::{Context, Result};

const VM: &str = "kernel/vm.c";
const PROC: &str = "kernel/proc.c";
const TRAP: &str = "kernel/trap.c";

pub fn frame_pool(draft: &mut Draft, step: &Step) -> Result<()> {
    step.merge(draft, "kernel/kalloc.c")
}

pub fn kernel_tables(draft: &mut Draft, step: &Step) -> Result<()> {
    // The rest of switchuvm is about the task segment, and stays.
    let file = draft.c(VM)?;
    let function = file.function("switchuvm")?;
    let load = function
        .calls("lcr3")
        .pop()
        .and_then(|call| Some((call, call.all("field_expression").pop()?)));
    let (call, pgdir) =
        load.ok_or_else(|| changed(&function.place(), "switchuvm() does not call lcr3"))?;
    draft.splice(VM, [(call.range(), format!("rustvm_switch({})", pgdir.text()))])?;
    step.merge(draft, VM)
}

pub fn user_tables(draft: &mut Draft, step: &Step) -> Result<()> {
    step.merge(draft, VM)?;
    build::link_initcode(draft)?;

    let file = draft.c(PROC)?;
    let userinit = file.function("userinit")?;
    let mut edits = Vec::new();
    let top = "RUSTVM_USER_BASE + PGSIZE";
    for (field, new) in [("sz", top), ("esp", top), ("eip", "RUSTVM_USER_BASE")] {
        match userinit.values_of(field)[..] {
            [old] if field == "eip" && number(old.text()) == Some(0) => {
                edits.push((old.range(), new.into()))
            }
            [old] if field != "eip" && old.is("PGSIZE") => edits.push((old.range(), new.into())),
            [old] if field == "esp" && old.field("field").is_some_and(|it| it.is("sz")) => {}
            _ => {
                return Err(changed(&userinit.place(), &format!("userinit() has its own {field}")));
            }
        }
    }
    draft.splice(PROC, edits)?;

    // rustvm flushes the TLB itself, and only when it must.
    let file = draft.c(PROC)?;
    let is_reload = |it: &Part| it.kind() == "expression_statement" && it.mentions("switchuvm");
    if let Some(reload) = file.function("growproc")?.statements().into_iter().find(is_reload) {
        draft.cut(PROC, reload.extent())?;
    }
    draft.merge(PROC, "#include \"rustvm.h\"\n")
}

/// The plain line joins the course's `cprintf`, so that no other CPU prints between the two.
pub fn named_faults(draft: &mut Draft, step: &Step) -> Result<()> {
    let file = draft.c(TRAP)?;
    let is_trap_line = |call: &Part| call.text().contains("kill proc") && call.mentions("tf");
    let arguments =
        file.whole().calls("cprintf").into_iter().find(is_trap_line).map(Part::arguments);
    let Some([format, .., last]) = arguments.as_deref() else {
        anyhow::bail!("{TRAP}: no cprintf prints the course's `kill proc` line from `tf`");
    };
    let indent =
        last.indent().or(arguments.iter().flatten().find_map(|it| it.indent())).unwrap_or("    ");
    let more_format = insertion(format.range().end, format!("\n{indent}\"%s at 0x%x\\n\""));
    let more_values = insertion(last.range().end, ", faultname(tf), faultaddress(tf)");
    draft.splice(TRAP, [more_format, more_values])?;
    step.merge(draft, TRAP)
}

pub fn zero_on_touch(draft: &mut Draft, step: &Step) -> Result<()> {
    let file = draft.c(TRAP)?;
    let parameters = file.function("trap")?.field("declarator").map(Part::identifiers);
    let frame =
        parameters.and_then(|mut names| names.pop()).context("trap() has no parameter")?.text();
    let code = format!("if ({frame}->trapno == T_PGFLT && finishfault({frame}))\n  return;\n\n");
    draft.begin_with(TRAP, "trap", &code)?;
    step.merge(draft, TRAP)?;
    step.merge(draft, VM)
}

pub fn copy_on_write(draft: &mut Draft, step: &Step) -> Result<()> {
    step.merge(draft, VM)
}
