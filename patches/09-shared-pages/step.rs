use super::*;
use crate::series::calls::add_calls;

pub const STEP: Step = Step {
    folder: "09-shared-pages",
    sign: "rustvm_shmem_access",
    edits: &[
        Always("calls", add_calls),
        Once("user.h", |port| {
            port.draft.declare(&port.layout.path("user.h"), "sbrk", &port.text("user.h")?)
        }),
        Always("exit", drop_pages_at_exit),
    ],
};

/// Before the files close, so that whoever sees a pipe close also sees the counts drop. Many trees
/// have a second exit that takes a status.
fn drop_pages_at_exit(port: &mut Port) -> Result<()> {
    let file = port.home_of("exit")?;
    let mut edits = Vec::new();
    for function in file.functions() {
        let ends_itself = function.mentions("ZOMBIE")
            && function.mentions("fileclose")
            && function.mentions("sched");
        let is_done = function.mentions("rustvm_exit") || function.mentions("quitvm");
        if (function.declares("exit") || ends_itself) && !is_done {
            let mut statements = function.statements().into_iter();
            let closing = statements.find(|it| it.mentions("fileclose") || it.mentions("acquire"));
            let code = "// Shared pages stop counting this process now, not when its parent waits.\n\
                        rustvm_exit(myproc()->pgdir);\n\n";
            edits.extend(closing.map(|closing| above(closing, &port.code_for(function, code))));
        }
    }
    let is_done = port.shows("rustvm_exit|quitvm")?;
    ensure!(is_done || !edits.is_empty(), "{}: exit() closes no files", file.path);
    port.draft.splice(&file.path, edits)?;
    port.draft.merge(&file.path, "#include \"rustvm.h\"\n")
}
