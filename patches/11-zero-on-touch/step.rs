use super::*;

pub const STEP: Step = Step {
    folder: "11-zero-on-touch",
    sign: "RUSTVM_DEFER_ZEROING",
    edits: &[
        Once("trap", |port| {
            port.add_to_trap("if (tf->trapno == T_PGFLT && finishfault(tf))\n  return;\n\n")
        }),
        Always("finishfault", |port| {
            port.add_field(
                "uint missing_page; // where a system call found its memory gone, or 0",
            )?;
            port.merge("trap.c")
        }),
        Always("explainkill", explain_at_exit),
        Always("defer", |port| port.merge("vm.c")),
    ],
};

fn explain_at_exit(port: &mut Port) -> Result<()> {
    let Ok(file) = port.home_of("exit") else { return Ok(()) };
    if !port.shows("explainkill")? {
        port.begin_with("exit", "explainkill(myproc());")?;
    }
    port.merge_text(base_name(&file.path), &port.text("proc.c")?)
}
