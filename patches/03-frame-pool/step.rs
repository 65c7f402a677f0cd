use super::*;

pub const STEP: Step = Step {
    folder: "03-frame-pool",
    sign: "rustvm_init",
    edits: &[Always("pool", use_the_pool), Once("kinit2", drop_second_part)],
};

fn use_the_pool(port: &mut Port) -> Result<()> {
    if port.c("kalloc.c")?.function("kfree").is_ok_and(|it| it.mentions("memset")) {
        port.say(
            "kfree no longer fills a freed page with junk. That saves a write of the whole page, but \
             C that uses a page after freeing it may now go unnoticed for longer.",
        );
    }
    port.merge("kalloc.c")
}

/// MIT's kernel hands over its memory in two parts, and rustvm takes it all at once.
fn drop_second_part(port: &mut Port) -> Result<()> {
    let before = [port.home_of("main")?, port.c("kalloc.c")?];
    for function in before[0].functions().into_iter().filter(|it| it.mentions("kinit2")) {
        port.drop_call(function.name(), "kinit2")?;
    }
    port.prune(&before)
}
