use super::*;

pub const STEP: Step = Step {
    folder: "10-named-faults",
    sign: "rustvm_fault_name",
    edits: &[Once("line", add_line), Always("names", |port| port.merge("trap.c"))],
};

const FORMAT: &str = r#""%s at 0x%x\n""#;
const VALUES: &str = ", faultname(tf), faultaddress(tf)";

/// The plain line joins the trap line's `cprintf`, so that no other CPU prints between the two.
fn add_line(port: &mut Port) -> Result<()> {
    let file = port.c("trap.c")?;
    let mut edits = Vec::new();
    let is_trap_line = |call: &Part| call.text().contains("kill proc") && call.mentions("tf");
    for call in file.whole().calls("cprintf").into_iter().filter(is_trap_line) {
        let [format, ref values @ .., last] = call.arguments()[..] else { continue };
        let indent = last.indent().or(values.iter().find_map(|it| it.indent())).unwrap_or("    ");
        edits.push(insertion(format.range().end, format!("\n{indent}{FORMAT}")));
        edits.push(insertion(last.range().end, VALUES));
    }
    if edits.is_empty() {
        // The owner has reworded the line, or dropped it.
        let kill =
            file.function("trap")?.values_of("killed").pop().and_then(|it| it.parent()?.parent());
        let kill = kill.with_context(|| format!("{}: trap() kills no process", file.path))?;
        edits.push(above(kill, &format!("cprintf({FORMAT}{VALUES}),")));
    } else {
        port.say(
            "The trap line itself stays as it was, for graders. Both lines are one cprintf, so that \
             no other CPU prints between them.",
        );
    }
    port.draft.splice(&file.path, edits)
}
