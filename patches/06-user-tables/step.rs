use crate::series::layout::Layout;
use crate::series::linking::link_above_page_0;
use crate::series::port::{Port, Step, obstacle};
use crate::series::text::c::Part;
use anyhow::Result;

pub const STEP: Step = Step { folder: "06-user-tables", sign: "rustvm_resize", apply };

fn apply(port: &mut Port) -> Result<()> {
    port.merge("vm.c")?;
    // rustvm flushes the TLB itself, and only when it must.
    drop_call(port, "growproc", "switchuvm")?;
    let tables = port.c("vm.c")?;
    if tables.item("clearpteu").is_some() {
        drop_call(port, "exec", "clearpteu")?;
        port.remove(&tables.path, "clearpteu")?;
        port.prune(&tables)?;
    }
    move_first_process(port)?;
    link_above_page_0(port, Layout::initcode_links, "initcode")
}

fn drop_call(port: &mut Port, caller: &str, callee: &str) -> Result<()> {
    let file = port.home_of(caller)?;
    let is_call = |it: &Part| it.kind() == "expression_statement" && it.mentions(callee);
    let call = file.function(caller)?.statements().into_iter().find(is_call);
    call.map_or(Ok(()), |call| port.draft.cut(&file.path, call.extent()))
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
                port.obstacles.push(obstacle(&place, &cause, &format!("Set it to {old}, once")));
            }
        }
    }
    port.draft.splice(&file.path, edits)?;
    port.draft.merge(&file.path, "#include \"rustvm.h\"\n")
}
