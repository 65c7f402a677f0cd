mod own_calls;

use super::*;
use own_calls::{IN_PLACE, OR_NULL, READ_ONLY};

pub const STEP: Step = Step {
    folder: "07-pointer-checks",
    sign: "rustvm_forget_strings",
    edits: &[
        Always("checks", |port| {
            port.merge("syscall.c")?;
            let declaration = format!("int {READ_ONLY}(int, char **, int);\n");
            port.draft.declare(&port.layout.path("defs.h"), "argptr", &declaration)
        }),
        Once("strings", |port| {
            port.begin_with("syscall", "rustvm_forget_strings(myproc()->pgdir);")
        }),
        Once("write", let_write_take_constants),
        Always("own calls", own_calls::fit),
        Always("or null", |port| add_if_used(port, OR_NULL, ", int", "or_null.c")),
        Always("in place", |port| add_if_used(port, IN_PLACE, "", "in_place.c")),
    ],
};

fn let_write_take_constants(port: &mut Port) -> Result<()> {
    let file = port.home_of("sys_write")?;
    let write = file.function("sys_write")?;
    let callee = write.calls("argptr").pop().and_then(|call| call.field("function"));
    let callee =
        callee.with_context(|| format!("{}: sys_write() does not call argptr", write.place()))?;
    port.draft.splice(&file.path, [(callee.range(), READ_ONLY.to_owned())])
}

fn add_if_used(port: &mut Port, name: &str, size: &str, fragment: &str) -> Result<()> {
    if !port.shows(name)? {
        return Ok(());
    }
    port.merge_text("syscall.c", &port.text(fragment)?)?;
    let declaration = format!("int {name}(int, char **{size});\n");
    port.draft.declare(&port.layout.path("defs.h"), "argstr", &declaration)
}
