use super::*;

pub const STEP: Step = Step {
    folder: "04-kernel-tables",
    sign: "rustvm_map_kernel",
    edits: &[
        Once("switchuvm", switch_through_rust),
        Once("stale words", drop_stale_words),
        Always("tables", |port| port.merge("vm.c")),
    ],
};

/// The rest of switchuvm is about the task segment, and stays.
fn switch_through_rust(port: &mut Port) -> Result<()> {
    let file = port.c("vm.c")?;
    let function = file.function("switchuvm")?;
    let load = function.calls("lcr3").pop();
    let load = load.and_then(|call| Some((call, call.all("field_expression").pop()?)));
    let cause = "switchuvm() does not give the process's pgdir to lcr3";
    let (call, pgdir) = load.ok_or_else(|| obstacle(&function.place(), cause, "Put that back"))?;
    port.draft.splice(&file.path, [(call.range(), format!("rustvm_switch({})", pgdir.text()))])
}

/// What the other files say of two variables that go.
fn drop_stale_words(port: &mut Port) -> Result<()> {
    let stale = regex::Regex::new(r"use kpgdir|extern [\w *]+kpgdir;\r?\n| \(see kmap\b.*?\)")?;
    for other in port.layout.kernel_sources(&port.draft)? {
        let new = |old: &str| if old.starts_with("use") { "use rustvm's tables" } else { "" };
        let edits = stale.find_iter(&other.text).map(|it| (it.range(), new(it.as_str()).into()));
        port.draft.splice(&other.path, edits)?;
    }
    Ok(())
}
