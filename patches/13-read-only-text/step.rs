use super::*;
use crate::harness::repo_root;

pub const STEP: Step = Step {
    folder: "13-read-only-text",
    sign: r"program\.ld",
    edits: &[
        Always("script", |port| {
            port.write(&script(port), read(&repo_root().join("xv6/user/program.ld"))?)
        }),
        Once("link", use_the_script),
    ],
};

fn script(port: &Port) -> String {
    port.layout.beside("init.c", "program.ld")
}

fn use_the_script(port: &mut Port) -> Result<()> {
    let script = script(port);
    let new_flags = format!("--nmagic -T {script}");
    let relink = |flags: Vec<Word>| {
        let one_segment = flags.iter().find(|flag| matches!(flag.text, "--omagic" | "-N"));
        match one_segment {
            _ if has_own_script(&flags) => None,
            Some(flag) => Some((flag.range(), new_flags.clone())),
            None => Some(insertion(flags[0].start, format!("{new_flags} "))),
        }
    };
    let rules = port.layout.rules(&port.draft)?;
    if Layout::program_links(&rules).iter().any(|flags| has_own_script(flags)) {
        let note = format!("programs keep your linker script; see {script} for read-only text");
        port.notes.push(note);
    }
    port.edit_makefiles(|_, rules| {
        Ok(Layout::program_links(rules).into_iter().filter_map(relink).collect())
    })
}

fn has_own_script(flags: &[Word]) -> bool {
    flags.iter().any(|flag| flag.text == "-T" || flag.text.ends_with(".ld"))
}
