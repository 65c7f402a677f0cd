//! Students add to exec, so it is not replaced: the statements of the stock loader are taken out one
//! by one, and all others stay.

use super::*;

pub const STEP: Step = Step {
    folder: "08-exec",
    sign: "rustvm_exec",
    edits: &[
        Once("loader", replace_loader),
        Always("isfile", |port| port.merge("exec.c")),
        Once("flags", |port| reset_flags(&mut port.draft, &port.layout.path("exec.c"))),
        Once("elf.h", drop_elf_header),
    ],
};

/// The fields of the process that exec sets from variables, and where rustvm leaves their values.
const RESULTS: [(&str, &str); 3] =
    [("pgdir", "space"), ("sz", "heap_end"), ("esp", "stack_pointer")];
const MAPPERS: [&str; 4] = ["setupkvm", "allocuvm", "loaduvm", "copyout"];

struct Anatomy<'s> {
    function: Part<'s>,
    /// The statements from the locking of the file to the last copy onto the new stack.
    loading: Vec<Part<'s>>,
    /// Those after that.
    rest: Vec<Part<'s>>,
    inode: &'s str,
    /// The statement that cleans up and returns -1.
    failure: String,
    /// The variable that holds each of `RESULTS`.
    results: Vec<&'s str>,
    /// The value that eip is given.
    entry: Part<'s>,
}

impl<'s> Anatomy<'s> {
    fn of(file: &'s Source) -> Result<Self> {
        let function = file.function("exec")?;
        let unlike = |what: &str| {
            obstacle(&function.place(), &format!("exec() {what}"), "Put the original back")
        };
        let mut statements = function.statements();
        let lock = statements.iter().position(|it| it.mentions("ilock"));
        let last = statements.iter().rposition(|it| it.mentions("copyout"));
        let span = lock.zip(last).filter(|(lock, last)| lock < last);
        let (lock, last) = span.ok_or_else(|| unlike("does not call ilock and then copyout"))?;
        let rest = statements.split_off(last + 1);
        let loading = statements.split_off(lock + 1);

        let inode = statements[lock].identifiers().pop().context("ilock has no argument")?.text();
        let jump = rest
            .iter()
            .find_map(|it| it.field("label").filter(|_| it.kind() == "labeled_statement"));
        let mut branches = loading.iter().filter_map(|it| it.field("consequence"));
        let failure = jump.map(|it| format!("goto {};", it.text()));
        let failure =
            failure.or(branches.find(|it| it.text().contains("return")).map(|it| it.text().into()));
        let failure = failure.ok_or_else(|| unlike("has no way to fail"))?;
        let value = |field: &str| match function.values_of(field)[..] {
            [value] if field == "eip" || value.kind() == "identifier" => Ok(value),
            _ => Err(unlike(&format!("sets {field} in its own way"))),
        };
        let results = RESULTS.iter().map(|(field, _)| Ok(value(field)?.text()));
        let (results, entry) = (results.collect::<Result<_>>()?, value("eip")?);
        Ok(Self { function, loading, rest, inode, failure, results, entry })
    }

    /// The statements that an unchanged exec loses: all of the loading but what unlocks the file
    /// and what tells the clean-up that there is nothing to release.
    fn loader(&self) -> Vec<Part<'s>> {
        let released = [self.inode, self.results[0]];
        let stays = |statement: &Part| match statement
            .tokens()
            .into_iter()
            .map(Part::text)
            .collect::<Vec<_>>()[..]
        {
            [name, "=", "0" | "NULL", ";"] => released.contains(&name),
            _ => ["iunlockput", "end_op"].iter().any(|call| statement.text().starts_with(call)),
        };
        self.loading.iter().copied().filter(|statement| !stays(statement)).collect()
    }

    fn locals(&self) -> Vec<&'s str> {
        let declarations =
            self.function.statements().into_iter().filter(|it| it.kind() == "declaration");
        declarations.flat_map(Part::names).collect()
    }

    /// The owner's statements can stay if they neither steer the loader nor need its workings.
    /// Gives each of the others, with the word that is the trouble.
    fn dependents(&self, removed: &[Part]) -> Vec<(Part<'s>, Part<'s>)> {
        let mut workings = self.locals();
        let is_set = |name: &str| removed.iter().any(|it| it.sets(name) && it.uses(name));
        workings
            .retain(|&name| name != self.inode && (self.results.contains(&name) || is_set(name)));
        let mut found = Vec::new();

        for statement in self.loader().into_iter().filter(|it| !removed.contains(it)) {
            let is_loaders =
                |word: &Part| workings.contains(&word.text()) || MAPPERS.contains(&word.text());
            found.extend(
                statement.identifiers().into_iter().find(is_loaders).map(|it| (statement, it)),
            );
        }
        // Afterwards the results can be read, and a working variable is free for a new use.
        let entry = self.entry.tokens();
        for &statement in &self.rest {
            let tokens = statement.tokens();
            let is_variable =
                |it: &&[Part]| it[0].kind() == "identifier" && !entry.contains(&it[0]);
            for pair in tokens.windows(2).filter(is_variable) {
                let (word, is_set) = (pair[0], pair[1].kind() == "=");
                let is_result = self.results.contains(&word.text());
                if is_set && !is_result {
                    workings.retain(|name| !word.is(name));
                }
                let is_changed = is_set || matches!(pair[1].kind(), "+=" | "-=");
                let is_lost = if is_result { is_changed } else { workings.contains(&word.text()) };
                if is_lost || MAPPERS.contains(&word.text()) {
                    found.push((statement, word));
                    break;
                }
            }
        }
        found
    }

    /// The call of rustvm, which leaves its results in the variables that the loader used.
    fn new_loader(&self) -> Result<String> {
        let Self { inode, failure, .. } = self;
        let argv = self.function.parameters().get(1).context("exec() has no argv")?.name();
        let mut code = format!(
            "// rustvm checks the file, then builds the whole address space, arguments and all.\n\
             if (!isfile({inode}) || rustvm_exec({inode}, {argv}, &image) < 0)\n  {failure}\n"
        );
        for (variable, (_, source)) in self.results.iter().zip(RESULTS) {
            code += &format!("{variable} = image.{source};\n");
        }
        Ok(code)
    }
}

/// The statements that an unchanged exec loses.
pub fn loader(file: &Source) -> Result<Vec<Part<'_>>> {
    Ok(Anatomy::of(file)?.loader())
}

fn replace_loader(port: &mut Port) -> Result<()> {
    let before = [port.c("exec.c")?, port.c("vm.c")?];
    let file = &before[0];
    let (path, anatomy) = (&file.path, Anatomy::of(file)?);
    let function = anatomy.function;
    port.obstacles
        .extend(function.mentions("image").then(|| name_taken(&function.place(), "image")));
    let mut removed = anatomy.loader();
    removed.retain(|&statement| port.stock.has(statement));

    // The call goes last of all that is done while the file is locked.
    let home = anatomy.loading.iter().find(|it| it.text().starts_with("iunlockput"));
    let home =
        *home.with_context(|| format!("{}: exec() keeps the file locked", function.place()))?;

    let (mut prints, mut others) = (Vec::new(), Vec::new());
    // One statement of the owner's that goes can take others with it.
    while let Some((statement, word)) = anatomy
        .dependents(&removed)
        .into_iter()
        .find(|it| !others.contains(&it.0) && !prints.contains(&it.0))
    {
        if statement.is_print() {
            prints.push(statement);
            continue;
        }
        let line = port.stock.departures(statement).first().copied().unwrap_or(word);
        let cause = format!("exec() has its own use of the loader's {}", word.text());
        let remedy = "rustvm lays out the program and its stack: undo this change";
        ensure!(statement.kind() != "labeled_statement", obstacle(&line.place(), &cause, remedy));
        // A field that takes note of the layout is given rustvm's.
        let is_there = |it: &Part| {
            anatomy.results.contains(&it.text()) || !anatomy.locals().contains(&it.text())
        };
        let is_late = statement.range().start > home.range().start;
        let sets_field = statement.tokens().get(1).is_some_and(|it| it.is("->"));
        let is_noted = is_late && sets_field && statement.identifiers()[1..].iter().all(is_there);
        if port.supersede(&line.place(), &cause, remedy) && !is_noted {
            removed.push(statement);
        }
        others.push(statement);
    }
    if !others.is_empty() && !port.replaces {
        return Ok(());
    }
    let mut stranded: Vec<_> = removed.iter().flat_map(|&it| port.stock.own_prints(it)).collect();
    stranded.extend(&prints);
    let comment = port.set_aside(&stranded, function, file);

    let mut edits = vec![
        insertion(function.extent().start, comment),
        above(home, &anatomy.new_loader()?),
        (anatomy.entry.range(), "image.entry".into()),
    ];
    edits.extend(prints.iter().map(|print| (print.line(), String::new())));
    port.draft.splice(path, edits)?;
    // Upwards, so that each cut leaves the places of the others as they were.
    let (doomed, now) =
        (Vec::from_iter(removed.iter().map(|it| it.fingerprint())), port.draft.c(path)?);
    let Anatomy { loading, rest, .. } = Anatomy::of(&now)?;
    let is_late = |it: &Part| others.iter().any(|other| other.text() == it.text());
    for statement in loading.into_iter().chain(rest.into_iter().filter(is_late)).rev() {
        if doomed.contains(&statement.fingerprint()) {
            port.draft.cut(path, statement.extent())?;
        }
    }
    redeclare(&mut port.draft, path, &removed)?;
    port.prune(&before)
}

/// Declares `image`, and drops the variables that only the loader used.
fn redeclare(draft: &mut Draft, path: &str, removed: &[Part]) -> Result<()> {
    let file = draft.c(path)?;
    let function = file.function("exec")?;
    let (words, statements) = (function.identifiers(), function.statements());
    let is_unused = |declarator: &Part| {
        declarator.identifiers().first().is_some_and(|name| {
            removed.iter().any(|statement| statement.mentions(name.text()))
                && words.iter().filter(|word| word.is(name.text())).count() == 1
        })
    };

    let mut edits: Vec<Splice> = Vec::new();
    for declaration in statements.iter().filter(|it| it.kind() == "declaration") {
        let all = declaration.declarators();
        let kept: Vec<_> = all.iter().filter(|it| !is_unused(it)).map(|it| it.text()).collect();
        if kept.is_empty() {
            edits.push((declaration.extent(), String::new()));
        } else if kept.len() < all.len() {
            edits.push((all[0].range().start..all[all.len() - 1].range().end, kept.join(", ")));
        }
    }
    let leading = statements.iter().take_while(|it| it.kind() == "declaration").last();
    let (_, line) = above(statements[0], "struct rustvm_image image;");
    edits.push(insertion(leading.map_or(statements[0].extent().start, |it| it.extent().end), line));
    draft.splice(path, edits)
}

/// The stock exec lets a program inherit the last one's flags, the direction flag among them.
fn reset_flags(draft: &mut Draft, path: &str) -> Result<()> {
    let file = draft.c(path)?;
    let function = file.function("exec")?;
    let jump = function.statements().into_iter().find(|it| !it.values_of("eip").is_empty());
    let jump = jump.filter(|_| function.values_of("eflags").is_empty());
    let frame = jump.and_then(|it| it.all("field_expression").first()?.field("argument"));
    let reset =
        |(jump, frame): (Part, Part)| above(jump, &format!("{}->eflags = FL_IF;", frame.text()));
    draft.splice(path, jump.zip(frame).map(reset))
}

/// The boot loader still reads ELF files, so the header itself stays.
fn drop_elf_header(port: &mut Port) -> Result<()> {
    for name in ["exec.c", "vm.c"] {
        let file = port.c(name)?;
        if let Some(line) = file.items().into_iter().find(|it| it.header() == Some("elf.h")) {
            let header = port.c("elf.h")?;
            let mut names = header.items().into_iter().flat_map(Part::names);
            if !names.any(|name| file.whole().mentions(name)) {
                port.draft.cut(&file.path, line.extent())?;
            }
        }
    }
    Ok(())
}
