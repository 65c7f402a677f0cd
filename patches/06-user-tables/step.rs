use super::*;
use crate::series::linking::link_above_page_0;

pub const STEP: Step = Step {
    folder: "06-user-tables",
    sign: "rustvm_resize",
    edits: &[
        Always("tables", |port| port.merge("vm.c")),
        Always("spare page", link_rustvm::keep_a_page),
        Once("growproc", |port| port.drop_call("growproc", "switchuvm")),
        Once("first process", move_first_process),
        Once("fetches", guard_fetches),
        Always("parents", guard_parents),
    ],
};

fn guard_fetches(port: &mut Port) -> Result<()> {
    for name in ["fetchint", "fetchstr"] {
        let file = port.c("syscall.c")?;
        let address =
            file.function(name)?.parameters().into_iter().nth_back(1).map_or("", Part::name);
        let hole = format!("rustvm_allows(myproc()->pgdir, {address}, 1, RUSTVM_READ) < 0");
        port.begin_with(name, &format!("if ({hole})\n  return -1;"))?;
    }
    port.merge_text("syscall.c", "#include \"rustvm.h\"\n")
}

fn move_first_process(port: &mut Port) -> Result<()> {
    let file = port.home_of("userinit")?;
    let userinit = file.function("userinit")?;
    let mut edits = Vec::new();
    let top = "RUSTVM_USER_BASE + PGSIZE";
    for (field, old, new) in
        [("sz", "PGSIZE", top), ("esp", "PGSIZE", top), ("eip", "0", "RUSTVM_USER_BASE")]
    {
        match userinit.values_of(field)[..] {
            [value] if value.is(old) => edits.push((value.range(), new.into())),
            [value] if field == "esp" && value.field("field").is_some_and(|it| it.is("sz")) => {}
            ref values => {
                let place = values.first().unwrap_or(&userinit).place();
                let cause = format!("userinit() has its own {field}");
                port.supersede(&place, &cause, &format!("Set it to {old}, once"));
                edits.extend(values.iter().map(|value| (value.range(), new.into())));
            }
        }
    }
    port.draft.splice(&file.path, edits)?;
    port.draft.merge(&file.path, "#include \"rustvm.h\"\n")?;
    let rule = "a command that runs $(LD) to make initcode, or for the flags in INITCODE_LDFLAGS";
    link_above_page_0(port, Layout::initcode_links, "initcode", rule)
}

/// `p->parent->pid` for every process, as in a `ps`, is the usual null pointer in a student's kernel.
fn guard_parents(port: &mut Port) -> Result<()> {
    for file in port.files_with("parent")? {
        let mut edits = Vec::new();
        for function in file.functions() {
            let mut parents = function.all("field_expression");
            parents.retain(|it| it.field("field").is_some_and(|name| name.is("parent")));
            if parents.iter().any(|it| it.is_tested_for_null()) {
                continue;
            }
            // The first process makes none of the owner's system calls.
            let is_callers = |it: &Part| {
                let child = it.field("argument").map_or("", Part::text);
                function.name().starts_with("sys_")
                    && ["proc", "myproc()", "curproc"].contains(&child)
            };
            // Other structures, such as the nodes of a scheduler's tree, have parents too.
            let is_followed = |it: &Part| {
                let field = it.parent().and_then(|user| user.field("field"));
                field.is_some_and(|it| ["pid", "name", "state"].contains(&it.text()))
            };
            for parent in parents.iter().filter(|it| is_followed(it) && !is_callers(it)) {
                edits.push(insertion(parent.range().start, "or_nobody("));
                edits.push(insertion(parent.range().end, ")"));
                let note =
                    "follows a parent that may be null, so that now goes through or_nobody()";
                port.notes.push(format!("{}: {} {note}", file.path, function.title()));
            }
        }
        port.draft.splice(&file.path, edits)?;
    }
    if port.shows("or_nobody")? {
        port.merge_text("proc.c", &port.text("nobody.c")?)?;
        let declaration = "struct proc *or_nobody(struct proc *);\n";
        port.draft.declare(&port.layout.path("defs.h"), "userinit", declaration)?;
    }
    Ok(())
}
