//! The steps that change how the tree is built.

use super::{Step, copy_ours};
use crate::harness::{files::list, repo_root};
use crate::series::c::Part;
use crate::series::draft::{Draft, insertion, read};
use crate::series::makefile::{self, Line, Word};
use crate::series::survey::{changed, number};
use anyhow::{Context, Result, ensure};

const USER_RULES: &str = "user/makefile.mk";
const KERNEL_RULES: &str = "kernel/makefile.mk";
/// The course's mkfs fills one block of the bitmap, which covers this many.
const DISK_BLOCKS: u32 = 4096;

pub fn build_today(draft: &mut Draft, step: &Step) -> Result<()> {
    let mut makefiles = vec!["Makefile".to_owned()];
    for folder in ["", "kernel", "tools", "user"] {
        makefiles.extend(draft.list(folder, &[".mk"])?);
    }
    for path in &makefiles {
        allow_warnings(draft, path)?;
        mend_commands(draft, path)?;
    }
    find_qemu(draft, &step.text("Makefile")?)?;
    draft.create("today.mk", step.text("today.mk")?)?;
    draft.append("Makefile", "include today.mk\n")?;
    enlarge_disk(draft)?;

    if !draft.has("user/tester.c") {
        draft.create("user/tester.c", step.text("user/tester.c")?)?;
    }
    list_program(draft, "tester")
}

/// Drops `-Werror`, and with it a line that held nothing else, and that line's comment.
fn allow_warnings(draft: &mut Draft, path: &str) -> Result<()> {
    loop {
        let text = draft.text(path)?;
        let lines = makefile::lines(&text);
        let found = lines.iter().enumerate().find_map(|(index, line)| {
            // A command that tries the compiler out needs the flag.
            line.variable().filter(|_| !line.is_about("$(shell"))?;
            Some((index, line.words().into_iter().find(|word| word.text == "-Werror")?))
        });
        let Some((index, word)) = found else { return Ok(()) };
        let line = lines[index];
        if line.words().len() > 1 || !text[line.range()].contains("+=") {
            let start = text[..word.start].trim_end_matches(' ').len();
            draft.splice(path, [(start..word.range().end, String::new())])?;
        } else {
            let comment = lines[..index]
                .last()
                .filter(|it| it.is_comment() && text[it.range()].contains("error"));
            draft.cut(path, comment.unwrap_or(&line).range().start..line.range().end)?;
        }
    }
}

fn mend_commands(draft: &mut Draft, path: &str) -> Result<()> {
    let text = draft.text(path)?;
    let mut edits = Vec::new();
    for line in makefile::lines(&text) {
        let words = line.words();
        if let Some(script) =
            words.first().filter(|it| line.is_recipe() && it.text.ends_with(".pl"))
        {
            let prefix = script.text.len() - script.text.trim_start_matches(['@', '-']).len();
            edits.push(insertion(script.start + prefix, "perl "));
        }
        if line.is_recipe() && line.starts_with(&["$(QEMU)"]) {
            edits.push(insertion(words[0].start, "$(UNTIL_HANGUP) "));
        }
        for pair in words.windows(2).filter(|it| it[0].text == "-smp" && it[1].text == "$(CPUS)") {
            edits.push(insertion(pair[1].range().end, ",sockets=$(CPUS)"));
        }
    }
    if let Some(copy) = makefile::recipe(&text, "fs/%").first().filter(|word| word.text == "cp") {
        edits.push((copy.range(), "$(OBJCOPY) --strip-all".to_owned()));
    }
    draft.splice(path, edits)
}

/// The search goes after the owner's own choice of QEMU, and before the makefile's complaint.
fn find_qemu(draft: &mut Draft, search: &str) -> Result<()> {
    let text = draft.text("Makefile")?;
    let lines = makefile::lines(&text);
    let is_use = |line: &Line| {
        line.starts_with(&["ifndef", "QEMU"])
            || !line.is_recipe() && line.variable() != Some("QEMU") && line.is_about("$(qemu)")
    };
    let Some(index) = lines.iter().position(is_use) else {
        return draft.append("Makefile", search);
    };
    let comments = lines[..index].iter().rev().take_while(|line| line.is_comment()).count();
    draft.splice(
        "Makefile",
        [insertion(lines[index - comments].range().start, format!("{search}\n"))],
    )
}

/// The sizes are numbers in a call, `mkfs(nblocks, ninodes, size)`, or in variables of those names.
fn enlarge_disk(draft: &mut Draft) -> Result<()> {
    let file = draft.c("tools/mkfs.c")?;
    let arguments =
        file.whole().calls("mkfs").first().map(|call| call.arguments()).unwrap_or_default();
    let places = |name: &str, position: usize| -> Vec<(Part, u32)> {
        let variable = file.item(name).and_then(|it| it.declarators().first()?.field("value"));
        let places = arguments.get(position).copied().into_iter().chain(variable);
        places
            .filter(|it| it.kind() == "number_literal")
            .filter_map(|it| Some((it, number(it.text())?)))
            .collect()
    };
    let (data, size) = (places("nblocks", 0), places("size", 2));
    let (Some(&(_, old_data)), Some(&(_, old_size @ ..DISK_BLOCKS))) = (data.first(), size.first())
    else {
        return Ok(());
    };
    // At this size mkfs sets aside a second block for the bitmap.
    let new_data = old_data + (DISK_BLOCKS - old_size) - 1;
    let set = |places: &[(Part, u32)], value: u32| -> Vec<_> {
        places.iter().map(|(place, _)| (place.range(), value.to_string())).collect()
    };
    draft.splice(&file.path, [set(&data, new_data), set(&size, DISK_BLOCKS)].concat())
}

fn programs(rules: &str) -> Vec<Word<'_>> {
    let lines = makefile::lines(rules).into_iter();
    let lists = lines.filter(|line| line.variable() == Some("USER_PROGS")).map(Line::words);
    lists.flat_map(|list| list.into_iter().take_while(|word| !word.text.contains('$'))).collect()
}

pub fn is_listed(draft: &Draft, program: &str) -> Result<bool> {
    Ok(programs(&draft.text(USER_RULES)?).iter().any(|word| word.text == program))
}

/// Adds a program to `USER_PROGS`, in alphabetical order and in the list's own layout.
pub fn list_program(draft: &mut Draft, program: &str) -> Result<()> {
    let rules = draft.text(USER_RULES)?;
    let finds_its_own =
        makefile::value(&rules, "USER_PROGS").iter().any(|it| it.text.contains("wildcard"));
    if finds_its_own || is_listed(draft, program)? {
        return Ok(());
    }
    let listed = programs(&rules);
    let next = listed.iter().find(|word| word.text > program).or(listed.last());
    let next = next.with_context(|| format!("{USER_RULES}: USER_PROGS lists no programs"))?;
    let before = &rules[..next.start];
    let gap = &before[before.trim_end_matches([' ', '\t', '\r', '\n', '\\']).len()..];
    let gap = if gap.is_empty() { " " } else { gap };
    draft.splice(USER_RULES, [insertion(next.start, format!("{program}{gap}"))])
}

pub fn link_rustvm(draft: &mut Draft, step: &Step) -> Result<()> {
    let rules = draft.text(KERNEL_RULES)?;
    let takes_objects =
        |word: &Word| word.text.contains("KERNEL_OBJECTS") || word.text.contains("$^");
    ensure!(
        makefile::recipe(&rules, "kernel/kernel").iter().any(takes_objects),
        "{KERNEL_RULES}: no rule links kernel/kernel from $(KERNEL_OBJECTS)"
    );
    draft.append("Makefile", &step.text("Makefile")?)?;

    // The same files that rustvm/link/build.sh fingerprints.
    draft.require_absent("rust")?;
    let mut sources = ["Cargo.lock", "Cargo.toml", "build.rs"].map(String::from).to_vec();
    for path in list(&repo_root().join("rustvm"))? {
        let is_source =
            ["rs", "c", "h", "sh", "mk"].iter().any(|it| path.extension() == Some(it.as_ref()));
        if is_source
            && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        {
            sources.push(format!("rustvm/{}", path.display()));
        }
    }
    for path in sources {
        draft.create(&format!("rust/{path}"), read(&repo_root().join(path))?)?;
    }
    draft.create("rust/.gitignore", step.text("gitignore")?)?;
    draft.create("rust/.gitattributes", step.text("gitattributes")?)?;
    clear_direction(draft)
}

fn clear_direction(draft: &mut Draft) -> Result<()> {
    let path = "kernel/trapasm.S";
    let text = draft.text(path)?;
    let lines = makefile::lines(&text);
    if lines.iter().any(|line| line.starts_with(&["cld"])) {
        return Ok(());
    }
    let call = lines.iter().find(|line| line.starts_with(&["call", "trap"]));
    let call = call.with_context(|| format!("{path}: nothing calls trap"))?;
    let indent = &text[call.range().start..call.words()[0].start];
    let line =
        format!("{indent}cld  // compiled code copies forwards, whatever the process left set\n");
    draft.splice(path, [insertion(call.range().start, line)])
}

pub fn link_programs(draft: &mut Draft, _: &Step) -> Result<()> {
    let rules = draft.text(USER_RULES)?;
    move_text(draft, USER_RULES, &makefile::value(&rules, "USER_LDFLAGS"), "programs")
}

pub fn link_initcode(draft: &mut Draft) -> Result<()> {
    let rules = draft.text(KERNEL_RULES)?;
    let flags = [makefile::recipe(&rules, "initcode"), makefile::value(&rules, "INITCODE_LDFLAGS")];
    move_text(draft, KERNEL_RULES, &flags.concat(), "initcode")
}

fn move_text(draft: &mut Draft, path: &str, flags: &[Word], what: &str) -> Result<()> {
    let address = makefile::text_address(flags);
    let address =
        address.with_context(|| format!("{path}: it gives no link address for {what}"))?;
    if number(address.text) != Some(0) {
        return Err(changed(path, &format!("it links {what} at {}, not at 0", address.text)));
    }
    draft.splice(path, [(address.range(), "0x1000".to_owned())])
}

pub fn read_only_text(draft: &mut Draft, _: &Step) -> Result<()> {
    copy_ours(draft, "user/program.ld")?;
    let rules = draft.text(USER_RULES)?;
    let flags = makefile::value(&rules, "USER_LDFLAGS");
    let new_flags = "--nmagic -T user/program.ld";
    match flags.iter().find(|flag| matches!(flag.text, "--omagic" | "-N")) {
        Some(flag) => draft.splice(USER_RULES, [(flag.range(), new_flags.to_owned())]),
        None => draft.append(USER_RULES, &format!("USER_LDFLAGS += {new_flags}\n")),
    }
}
