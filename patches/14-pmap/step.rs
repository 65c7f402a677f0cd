use super::*;
use crate::series::calls::add_calls;

pub const STEP: Step = Step {
    folder: "14-pmap",
    sign: "rustvm_describe\\(",
    edits: &[
        OnlyIf(|port| Ok(port.pass == Pass::Repeating || has_process_table(port)?)),
        Always("describe", |port| port.merge("proc.c")),
        Always("call", |port| {
            add_calls(port)?;
            // The tree may have declined this step at first, and so have the next one already.
            if port.shows(quick_checks::STEP.sign)? {
                quick_checks::ready_pmaps_buffer(port)
            } else {
                Ok(())
            }
        }),
        Always("program", write_program),
        Once("disk", list_program),
    ],
};

/// Without it the step is declined, with the reason.
fn has_process_table(port: &Port) -> Result<bool> {
    let file = port.c("proc.c")?;
    let code: String = file.whole().tokens().into_iter().map(Part::text).collect();
    let has_table = code.contains("ptable.proc") && code.contains("ptable.lock");
    ensure!(has_table, "{}: there is no ptable.proc or ptable.lock to search", file.path);
    Ok(true)
}

fn list_program(Port { draft, layout, .. }: &mut Port) -> Result<()> {
    ensure!(
        !layout.lists_program(draft, "pmap")?,
        name_taken(&layout.makefiles[0], "pmap for a program")
    );
    layout.list_program(draft, "pmap")
}

fn write_program(port: &mut Port) -> Result<()> {
    let program = port.text("pmap.c")?;
    let Port { draft, layout, .. } = port;
    let last_include = "#include \"pmap.h\"\n";
    let program =
        program.replace(last_include, &(last_include.to_owned() + &layout.library_macros(draft)?));
    // Some trees' user.h needs one of the compiler's headers before it.
    let init = draft.text(&layout.path("init.c"))?;
    let first: String = init.split_inclusive('\n').filter(|it| it.contains("#include <")).collect();
    let path = layout.beside("init.c", "pmap.c");
    port.write(&path, first + &program)
}
