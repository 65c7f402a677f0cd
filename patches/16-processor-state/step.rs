use super::*;
use crate::series::reach::births;

pub const STEP: Step = Step {
    folder: "16-processor-state",
    sign: "fpsave|f[nx]?save",
    edits: &[
        OnlyIf(has_places),
        Always("fpstate.h", |port| {
            port.write(&port.layout.beside("proc.h", "fpstate.h"), port.text("fpstate.h")?)
        }),
        Once("switch", keep_across_switches),
        Always("copy", copy_to_new_processes),
        Once("reset", start_afresh),
        Once("virtual-8086", |port| port.add_to_trap(&port.text("trap.txt")?)),
    ],
};

/// The rest of the series does not need this step, so a tree with no place for it goes without.
fn has_places(port: &mut Port) -> Result<bool> {
    if port.pass == Pass::Repeating {
        // The step's sign also matches a tree that saves the state in its own way.
        return Ok(
            port.draft.has(&port.layout.beside("proc.h", "fpstate.h")) && port.shows("fpcopy")?
        );
    }
    let find = || {
        port.home_of("forkret")?;
        port.home_of("seginit")?;
        statement_with(port.home_of("sched")?.function("sched")?, "swtch")?;
        statement_with(port.c("exec.c")?.function("exec")?, "switchuvm").map(drop)
    };
    let Err(cause) = find() else { return Ok(true) };
    port.notes.push(format!("processes still share their floating-point state: {cause}"));
    Ok(false)
}

fn keep_across_switches(port: &mut Port) -> Result<()> {
    let file = port.c("proc.h")?;
    let include = insertion(process_structure(&file)?.extent().start, "#include \"fpstate.h\"\n\n");
    port.draft.splice(&file.path, [include])?;
    port.add_field("struct fpstate fpstate; // kept here while the process is not running")?;

    let file = port.home_of("sched")?;
    let sched = file.function("sched")?;
    let switch = statement_with(sched, "swtch")?;
    let save = above(switch, &port.code_for(sched, "fpsave(&myproc()->fpstate);"));
    let load = below(switch, &port.code_for(sched, "fpload(&myproc()->fpstate);"));
    port.draft.splice(&file.path, [save, load])?;
    port.begin_with("forkret", "fpload(&myproc()->fpstate);")
}

/// Whatever makes a process gives it an address space.
fn copy_to_new_processes(port: &mut Port) -> Result<()> {
    for file in port.files_with("pgdir")? {
        let mut edits = Vec::new();
        let may_need_it = |it: &Part| it.text().contains("pgdir") && !it.text().contains("fpstate");
        for function in file.functions().into_iter().filter(may_need_it) {
            let Some(&(birth, child)) = births(function).first() else { continue };
            let holds_it = |it: &Part| it.range().contains(&birth.range().start);
            let home = function.statements().into_iter().find(holds_it);
            edits.extend(home.map(|home| below(home, &format!("fpcopy(&{child}->fpstate);"))));
        }
        port.draft.splice(&file.path, edits)?;
    }
    Ok(())
}

fn start_afresh(port: &mut Port) -> Result<()> {
    let file = port.c("exec.c")?;
    let switch = statement_with(file.function("exec")?, "switchuvm")?;
    port.draft.splice(&file.path, [above(switch, "fpreset();")])?;
    port.begin_with("seginit", "fpenable();")
}

fn statement_with<'s>(function: Part<'s>, callee: &str) -> Result<Part<'s>> {
    let found = function.statements().into_iter().find(|it| it.mentions(callee));
    found.with_context(|| format!("{} does not call {callee}", function.title()))
}
