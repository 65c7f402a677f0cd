use super::*;
use crate::series::reach::sharings;

pub const STEP: Step = Step {
    folder: "17-threads",
    sign: r"\b(sweepvm|rustvm_share|rustvm_add_thread)\(",
    edits: &[
        OnlyIf(has_threads),
        Always("sharing.h", |port| {
            port.write(&port.layout.beside("proc.c", "sharing.h"), port.text("sharing.h")?)?;
            port.draft.declare(&port.layout.path("defs.h"), "userinit", DECLARATIONS)
        }),
        Once("include", include_sharing),
        Always("admit", admit_threads),
        Once("quit", quit_in_exit_and_exec),
        Once("sbrk", wrap_sbrk),
        Always("vm.c", |port| {
            port.merge("vm.c")?;
            link_rustvm::keep_a_page(port)
        }),
    ],
};

const DECLARATIONS: &str = "void admitvm(struct proc *);\nvoid quitvm(void);\n\
    int sweepvm(pde_t *);\nint sys_sbrk_alone(void);\n";

fn has_threads(port: &mut Port) -> Result<bool> {
    match port.pass {
        // The step's sign also matches a tree that tells rustvm of its threads in its own way.
        Pass::Repeating => port.shows(r"\badmitvm\(|\bquitvm\("),
        _ => Ok(port.files_with("pgdir")?.iter().any(|file| !sharings(file).is_empty())),
    }
}

fn include_sharing(port: &mut Port) -> Result<()> {
    let file = port.c("proc.c")?;
    let userinit = file.function("userinit")?;
    let last = userinit.statements().pop().context("userinit() is empty")?;
    let include = insertion(userinit.extent().start, "#include \"sharing.h\"\n\n");
    port.draft.splice(&file.path, [include, above(last, "nowhere = rustvm_space_new();")])
}

fn admit_threads(port: &mut Port) -> Result<()> {
    for file in port.files_with("pgdir")? {
        let is_admitted = |copy: Part| {
            let holds_it = |it: &Part| it.range().contains(&copy.range().start);
            file.functions().into_iter().find(holds_it).is_some_and(|it| it.mentions("admitvm"))
        };
        let shares = sharings(&file).into_iter().filter(|&(copy, _)| !is_admitted(copy));
        let admit =
            |(copy, child): (Part, _)| insertion(copy.range().end, format!(", admitvm({child})"));
        port.draft.splice(&file.path, shares.map(admit))?;
    }
    Ok(())
}

fn quit_in_exit_and_exec(port: &mut Port) -> Result<()> {
    for file in port.files_with("rustvm_exit")? {
        let exits = file.whole().calls("rustvm_exit");
        if !exits.is_empty() {
            port.say("So does exit, in place of rustvm_exit.");
        }
        port.draft.splice(&file.path, exits.iter().map(|it| (it.range(), "quitvm()".into())))?;
    }
    let file = port.c("exec.c")?;
    let mut statements = file.function("exec")?.statements().into_iter();
    let commit = statements.find(|it| !it.values_of("pgdir").is_empty());
    port.draft.splice(&file.path, commit.map(|it| above(it, "quitvm();")))
}

fn wrap_sbrk(port: &mut Port) -> Result<()> {
    let file = port.home_of("sys_sbrk")?;
    let name = file.function("sys_sbrk")?.identifiers().into_iter().find(|it| it.is("sys_sbrk"));
    port.draft.splice(&file.path, name.map(|it| insertion(it.range().end, "_alone")))
}
