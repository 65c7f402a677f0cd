//! `xtask patches`, `adopt` and `check`: the series that brings rustvm into somebody's C xv6.
//!
//! No text of such a tree is held here, so the patches are worked out afresh for each one. `layout`
//! says where things are, `survey` finds what is in the way, the `steps` edit a draft of the tree,
//! and the changes go out as mails, or after a `trial` straight into the tree. Each module imports
//! only ones that come before it in: text, mail, layout, stock, written, port, merge, update, step,
//! reach, the steps' helpers, steps, plan.

mod advice;
mod calls;
mod check;
mod layout;
mod library;
mod linking;
mod mail;
mod merge;
mod plan;
mod port;
mod reach;
mod step;
mod steps;
mod stock;
mod survey;
mod testbed;
pub mod text;
mod trial;
mod update;
mod write;
mod written;

pub use check::check;
pub use layout::branch_for;
pub use library::compile as compile_library;
pub use testbed::Testbed;
pub use write::write_all;

use crate::harness::files::user_path;
use anyhow::{Context, Error, Result, anyhow, ensure};
use clap::builder::BoolishValueParser;
use plan::Plan;
use port::Port;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Target {
    /// The top of the tree, where its Makefile is
    #[arg(long, value_name = "DIR")]
    xv6: Option<String>,
}

#[derive(clap::Args)]
pub struct Checks {
    #[command(flatten)]
    target: Target,
    /// Run only this test
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
}

#[derive(clap::Args)]
pub struct Choices {
    #[command(flatten)]
    target: Target,
    /// Steps to decline
    #[arg(long, value_name = "STEP,STEP", value_delimiter = ',', value_parser = steps::OPTIONAL)]
    without: Vec<String>,
    /// Take out the tree's own virtual memory, where rustvm does its job
    #[arg(long, value_name = "1|0", action = clap::ArgAction::Set, default_value = "0", num_args = 0..=1, default_missing_value = "1", value_parser = BoolishValueParser::new())]
    replace: bool,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    choices: Choices,
    /// A new or empty folder for the patches
    #[arg(long, value_name = "DIR")]
    out: Option<String>,
}

fn required(option: &Option<String>, usage: &str) -> Result<PathBuf> {
    let path = option.as_deref().filter(|path| !path.is_empty());
    user_path(path.with_context(|| format!("name the folder, as in: {usage}"))?)
}

fn refusal(tree: &Path, cause: &Error) -> Error {
    anyhow!("{} cannot take the series.\n{cause:#}\nNothing was changed.", tree.display())
}

const OFFER: &str = "\
    If this is virtual memory of your own, `make adopt REPLACE=1` takes it out and lets rustvm do its job.\n\
    That keeps a copy, and says what changes for your programs. To clear the way by hand instead:\n";

/// A refusal starts with the offer of `REPLACE=1`, if the tree then builds and boots.
fn plan(tree: &Path, Choices { without, replace, .. }: &Choices) -> Result<Plan> {
    Plan::for_tree(tree, without, *replace).map_err(|cause| {
        let other = Plan::for_tree(tree, without, true).ok().filter(|_| !replace);
        let works = other.is_some_and(|it| trial::try_out(tree, &it.port.draft.files()).is_ok());
        refusal(tree, &anyhow!("{}{cause:#}", if works { OFFER } else { "" }))
    })
}

fn nothing_to_do(tree: &Path, plan: &Plan) -> Result<()> {
    plan.summary().for_each(|line| println!("{line}"));
    println!("The series is already applied to {}. Nothing was changed.", tree.display());
    Ok(())
}

pub fn patches(arguments: &Arguments) -> Result<()> {
    let usage = "make patches XV6=../xv6 OUT=../patches";
    let Arguments { choices, out } = arguments;
    let (tree, out) = (required(&choices.target.xv6, usage)?, required(out, usage)?);
    ensure!(!choices.replace, "REPLACE is for `make adopt`: the steps on the way would not boot");
    let mut plan = plan(&tree, choices)?;
    if plan.patches.is_empty() {
        return nothing_to_do(&tree, &plan);
    }
    let (tree, out) = (tree.canonicalize()?, resolve(&out)?);
    ensure!(
        !out.starts_with(&tree),
        "{} is inside the tree, which is to stay untouched: choose another OUT",
        out.display()
    );

    fs::create_dir_all(&out)
        .with_context(|| format!("cannot make the folder {}", out.display()))?;
    let (mails, held) = (mail::series(&plan.letter()?, &plan.patches), out.read_dir()?.count());
    let is_there = |(name, mail): &(String, _)| fs::read(out.join(name)).ok() == *mail;
    if held != mails.len() || !mails.iter().all(is_there) {
        ensure!(held == 0, "{} is not empty: remove it, or choose another OUT", out.display());
        write_all(&out, &mails)?;
    }
    plan.summary().for_each(|line| println!("{line}"));
    println!("The cover letter is {}.", out.join(mail::COVER_LETTER).display());
    let all = format!("{}/*.patch", quoted(&out));
    println!("The patches are in {}. At the top of the tree, run either of:", out.display());
    println!("  git am {}{all}", directory_option(&tree));
    println!("  for p in {all}; do patch -p1 <\"$p\"; done");
    Ok(())
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}

/// `git am` counts paths from the top of the repository, wherever it is run.
fn directory_option(tree: &Path) -> String {
    let repository = tree.ancestors().find(|folder| folder.join(".git").exists());
    match repository.and_then(|top| tree.strip_prefix(top).ok()) {
        Some(inner) if inner != Path::new("") => format!("--directory={} ", quoted(inner)),
        _ => String::new(),
    }
}

/// The real location of a path whose end need not exist yet.
fn resolve(path: &Path) -> Result<PathBuf> {
    let mut real = PathBuf::new();
    for part in &std::path::absolute(path)? {
        if part == ".." {
            real.pop();
        } else {
            real.push(part);
            real = real.canonicalize().unwrap_or(real);
        }
    }
    Ok(real)
}

pub fn adopt(choices: &Choices) -> Result<()> {
    let tree = required(&choices.target.xv6, "make adopt XV6=../xv6")?;
    let plan = plan(&tree, choices)?;
    let Port { draft, layout, .. } = &plan.port;
    let object = library::object(layout, draft)?;
    if plan.patches.is_empty() && draft.has(object) {
        return nothing_to_do(&tree, &plan);
    }
    println!("Building and booting the result in a copy");
    let mut files = draft.files();
    files.extend(trial::try_out(&tree, &files).map_err(|cause| refusal(&tree, &cause))?);
    write_all(&tree, &files)?;
    plan.summary().for_each(|line| println!("{line}"));
    let stamp = object.replace(".o", ".stamp");
    println!("note: a clone needs Rust to build, unless you `git add -f {object} {stamp}`");
    println!("{} now runs on rustvm. Try `make qemu` there.", tree.display());
    Ok(())
}

/// Prints the lines that `patches/known.txt` needs in order to accept a tree's virtual memory.
pub fn fingerprints(target: &Target) -> Result<()> {
    let port = Port::of(&required(&target.xv6, "xtask fingerprints --xv6 ../xv6")?)?;
    for (name, functions) in port.layout.family.replaced {
        for item in stock::with_helpers(&port.c(name)?, functions, |_| true)? {
            println!("{}", stock::record(item.name(), &[item]));
        }
    }
    println!("{}", stock::record("exec", &steps::exec::loader(&port.c("exec.c")?)?));
    Ok(())
}
