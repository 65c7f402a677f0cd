use super::*;
use regex::Regex;

pub const STEP: Step = Step {
    folder: "01-build-today",
    sign: r"include today\.mk",
    edits: &[
        Once("warnings", |port| {
            port.layout.makefiles.iter().try_for_each(|path| allow_warnings(&mut port.draft, path))
        }),
        Once("perl", |port| edit_commands(port, run_through_perl)),
        Once("find QEMU", find_qemu),
        Once("sockets", |port| port.edit_makefiles(|_, rules| Ok(ask_for_sockets(rules)))),
        Once("hang-up", |port| edit_commands(port, end_with_the_terminal)),
        Once("disk", enlarge_disk),
        Once("strip", |port| edit_commands(port, strip_programs)),
        Once("split debug", |port| match *port.layout.family == MIT {
            true => port.edit_makefiles(|_, rules| Ok(split_debug(rules))),
            false => Ok(()),
        }),
        Once("padding", drop_padding),
        Once("tester", add_tester),
        Always("today.mk", |port| {
            if !port.shows(STEP.sign)? {
                port.add_rules("include today.mk\n")?;
            }
            port.write("today.mk", port.text("today.mk")?)
        }),
    ],
};

/// The most that one block of the bitmap covers, which is all that every mkfs can fill.
const DISK_BLOCKS: u32 = 4095;

fn add_tester(port: &mut Port) -> Result<()> {
    if *port.layout.family != COURSE {
        return Ok(());
    }
    if !port.draft.has("user/tester.c") {
        port.draft.create("user/tester.c", port.text("tester.c")?)?;
        port.say("The new user/tester.c is a placeholder.");
    }
    port.layout.list_program(&mut port.draft, "tester")
}

/// Drops `-Werror`, and with it a line that held nothing else, and that line's comment.
fn allow_warnings(draft: &mut Draft, path: &str) -> Result<()> {
    loop {
        let text = draft.text(path)?;
        let lines = makefile::lines(&text);
        let found = lines.iter().enumerate().find_map(|(index, line)| {
            // A command that tries the compiler out needs the flag.
            let sets_flags = line.variable().is_some() && !line.is_about("$(shell");
            let word = line.words().into_iter().find(|word| word.text == "-Werror")?;
            (sets_flags || line.is_recipe()).then_some((index, word))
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

/// Makes the edit, if any, that `find` gives for each command's target and program.
fn edit_commands(port: &mut Port, find: fn(&str, Word) -> Option<Splice>) -> Result<()> {
    port.edit_makefiles(|_, rules| {
        let commands = makefile::commands(rules).into_iter();
        Ok(commands.filter_map(|(target, line)| find(target, line.words()[0])).collect())
    })
}

fn run_through_perl(_: &str, program: Word) -> Option<Splice> {
    let prefix = program.text.len() - program.text.trim_start_matches(['@', '-']).len();
    program.text.ends_with(".pl").then(|| insertion(program.start + prefix, "perl "))
}

fn end_with_the_terminal(_: &str, program: Word) -> Option<Splice> {
    (program.text == "$(QEMU)").then(|| insertion(program.start, "$(UNTIL_HANGUP) "))
}

fn strip_programs(target: &str, program: Word) -> Option<Splice> {
    let is_copy = program.text == "cp" && target == "fs/%";
    is_copy.then(|| (program.range(), "$(OBJCOPY) --strip-all".to_owned()))
}

fn ask_for_sockets(rules: &str) -> Vec<Splice> {
    let mut edits = Vec::new();
    for words in makefile::lines(rules).into_iter().map(Line::words) {
        for pair in words.windows(2).filter(|it| it[0].text == "-smp" && it[1].text == "$(CPUS)") {
            edits.push(insertion(pair[1].range().end, ",sockets=$(CPUS)"));
        }
    }
    edits
}

/// It goes last in each rule that links a program, so that listings are made first.
fn split_debug(rules: &str) -> Vec<Splice> {
    let (commands, links) = (makefile::commands(rules), Layout::program_links(rules));
    let is_link = |line: Line| links.iter().any(|flags| line.range().contains(&flags[0].start));
    let recipes = commands.chunk_by(|one, next| one.0 == next.0);
    let linking = recipes.filter(|recipe| recipe.iter().any(|&(_, line)| is_link(line)));
    let ends = linking.filter_map(|recipe| Some(recipe.last()?.1.range().end));
    ends.map(|end| insertion(end, "\t$(SPLIT_DEBUG)\n")).collect()
}

/// The search goes after the owner's own choice of QEMU, and before the makefile's complaint.
fn find_qemu(port: &mut Port) -> Result<()> {
    let (path, search) = (&port.layout.makefiles[0], port.text("find-qemu.mk")?);
    let text = port.draft.text(path)?;
    let lines = makefile::lines(&text);
    let is_use = |line: &Line| {
        line.starts_with(&["ifndef", "QEMU"])
            || !line.is_recipe() && line.variable() != Some("QEMU") && line.is_about("$(qemu)")
    };
    let Some(index) = lines.iter().position(is_use) else {
        return port.add_rules(&search);
    };
    let comments = lines[..index].iter().rev().take_while(|line| line.is_comment()).count();
    port.draft.splice(path, [insertion(lines[index - comments].range().start, search + "\n")])
}

/// The size is `FSSIZE`. Older trees give it and the number of data blocks in mkfs: in variables,
/// or in a call, `mkfs(nblocks, ninodes, size)`.
fn enlarge_disk(port: &mut Port) -> Result<()> {
    let header = port.c("param.h")?;
    if let Some(value) = header.item("FSSIZE").and_then(|item| item.field("value")) {
        let digits =
            value.text().find(|it: char| !it.is_ascii_digit()).unwrap_or(value.text().len());
        let is_alone = value.text().split('/').next().is_some_and(|it| it.trim().len() == digits);
        let is_small = is_alone && number(value.text()).is_some_and(|size| size < DISK_BLOCKS);
        let range = value.range().start..value.range().start + digits;
        return port.draft.splice(&header.path, is_small.then(|| (range, DISK_BLOCKS.to_string())));
    }

    let Ok(file) = port.c("mkfs.c") else { return Ok(()) };
    let arguments =
        file.whole().calls("mkfs").first().map(|call| call.arguments()).unwrap_or_default();
    let places = |name: &str, position: usize| -> Vec<(Part, u32)> {
        let variable = file.item(name).and_then(|it| it.declarators().first()?.field("value"));
        let values = arguments.get(position).copied().into_iter().chain(variable);
        let literals = values.filter_map(|it| it.all("number_literal").first().copied());
        literals.filter_map(|it| Some((it, number(it.text())?))).collect()
    };
    let (data, size) = (places("nblocks", 0), places("size", 2));
    let (Some(_), Some(&(_, old_size @ ..DISK_BLOCKS))) = (data.first(), size.first()) else {
        return Ok(());
    };
    let grow =
        |&(place, old): &(Part, u32)| (place.range(), (old + DISK_BLOCKS - old_size).to_string());
    port.draft.splice(&file.path, data.iter().chain(&size).map(grow))
}

fn drop_padding(port: &mut Port) -> Result<()> {
    if *port.layout.family != MIT {
        return Ok(());
    }
    let path = port.layout.path("kernel.ld");
    let text = port.draft.text(&path)?;
    let comment_or_padding = Regex::new(r"(?s)/\*.*?\*/|([ \t]*BYTE\(0\)\s*(/\*.*?\*/[^\n]*\n)?)")?;
    let padding = comment_or_padding.captures_iter(&text).filter_map(|it| it.get(1));
    port.draft.splice(&path, padding.map(|it| (it.range(), String::new())))
}
