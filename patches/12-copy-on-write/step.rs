use super::*;

pub const STEP: Step = Step {
    folder: "12-copy-on-write",
    sign: "RUSTVM_DEFER_COPYING",
    edits: &[Always("defer", defer)],
};

/// A tree turns overcommit on in kvmalloc, by hand or through `REPLACE=1`, and an update keeps that.
fn defer(port: &mut Port) -> Result<()> {
    port.merge("vm.c")?;
    let file = port.c("vm.c")?;
    let before = Source::parse(&file.path, &port.draft.text_before(&file.path)?)?;
    let old = before.function("kvmalloc").map(Part::statements).unwrap_or_default();
    let setting = old.into_iter().find(|it| it.mentions("rustvm_overcommit"));
    let last = file.function("kvmalloc")?.statements().pop();
    port.draft.splice(&file.path, last.zip(setting).map(|(last, it)| below(last, it.text())))
}
