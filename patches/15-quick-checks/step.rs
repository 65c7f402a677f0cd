use crate::series::port::{Port, Step};
use crate::series::text::c::Source;
use crate::series::text::edit::above;
use anyhow::Result;

pub const STEP: Step = Step { folder: "15-quick-checks", sign: "rustvm_buffer_argument", apply };

fn apply(port: &mut Port) -> Result<()> {
    if port.shows(STEP.sign)? {
        return Ok(());
    }
    // A tree that was adopted some time ago may have edited these since.
    let (file, earlier) = (port.c("syscall.c")?, port.text("../07-pointer-checks/syscall.c")?);
    let earlier = Source::parse(&file.path, &earlier)?;
    let sums = |file: &Source| {
        ["argint", "argbuffer"].map(|it| Some(file.function(it).ok()?.fingerprint()))
    };
    if sums(&file) != sums(&earlier) {
        let note = "argint() or argbuffer() is your own, so it keeps the slower checks";
        port.notes.push(format!("{}: {note}", file.path));
        return Ok(());
    }
    port.merge("syscall.c")?;

    let file = port.home_of("sys_pmap")?;
    let handler = file.function("sys_pmap")?;
    let code = "// Brings the buffer in now, so that writing the answer does not outdate it.\n\
                rustvm_check(myproc()->pgdir, (uint)map, sizeof(struct pmap), RUSTVM_WRITE);";
    let last = handler.statements().pop().filter(|it| it.mentions("map"));
    port.draft.splice(&file.path, last.map(|last| above(last, &port.code_for(handler, code))))
}
