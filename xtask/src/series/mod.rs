//! `xtask patches` and `xtask adopt`: the series that brings rustvm into a course's C tree.
//!
//! No text of that tree is held here, so the patches are worked out afresh for each one. `survey`
//! decides whether they can be, `steps` edits a `Draft` of the tree with the text in `patches/`,
//! and the changes then go out as mails or straight into the tree.

mod advice;
pub mod c;
pub mod draft;
mod edit;
mod known;
mod mail;
mod makefile;
mod steps;
mod survey;
mod write;

pub use write::write_all;

use crate::harness::{compile_rust, repo_root};
use anyhow::{Context, Result, anyhow, bail, ensure};
use draft::Draft;
use std::fs;
use std::path::{Path, PathBuf};
use steps::STEPS;

#[derive(clap::Args)]
pub struct Target {
    /// The course tree: the folder that holds Makefile, include, kernel, tools and user
    #[arg(long, value_name = "DIR")]
    xv6: Option<String>,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// A new or empty folder for the patches
    #[arg(long, value_name = "DIR")]
    out: Option<String>,
}

/// An option that make passes even when its variable is empty.
fn required<'a>(option: &'a Option<String>, usage: &str) -> Result<&'a Path> {
    let path = option.as_deref().filter(|path| !path.is_empty());
    path.map(Path::new).with_context(|| format!("name the folder, as in: {usage}"))
}

/// The series for one tree.
struct Series {
    /// Each patch's file name and bytes.
    patches: Vec<(String, Vec<u8>)>,
    subjects: Vec<String>,
    /// What the tree's owner should look at afterwards.
    advice: Vec<String>,
    result: Draft,
}

impl Series {
    /// `None`, after saying so, if the tree has had all of it.
    fn plan(tree: &Path) -> Result<Option<Self>> {
        ensure!(tree.is_dir(), "{} is not a folder", tree.display());
        let series = Self::work_out(Draft::of(tree)).map_err(|cause| {
            anyhow!("{} cannot take the series.\n{cause:#}\nNothing was changed.", tree.display())
        })?;
        if series.is_none() {
            println!("The series is already applied to {}. Nothing was changed.", tree.display());
        }
        Ok(series)
    }

    fn work_out(mut draft: Draft) -> Result<Option<Self>> {
        survey::check_layout(&draft)?;
        // Step 1 may be missing from a tree that needed none of it, as ours does.
        let later = STEPS[1..].iter().take_while(|step| step.is_in(&draft)).count();
        let done = if later > 0 { later + 1 } else { usize::from(STEPS[0].is_in(&draft)) };
        match done {
            // The first step leaves the kernel alone, so the survey can still judge it.
            0 | 1 => survey::check_kernel(&draft)?,
            _ if done == STEPS.len() => return Ok(None),
            _ => bail!(
                "{}: the series is already applied as far as step {done} of {}. Apply the rest of \
                 the patches that were made for this tree, or go back to before step 2.",
                STEPS[done - 1].sign.0,
                STEPS.len()
            ),
        }

        let (mut patches, mut subjects) = (Vec::new(), Vec::new());
        for (number, step) in (1..).zip(&STEPS).skip(done) {
            (step.apply)(&mut draft, step)?;
            let (label, message) =
                (format!("{number:02}/{}", STEPS.len()), step.text("message.txt")?);
            let mail = mail::mail(&label, &message, &draft.take_changes());
            patches.push((format!("{}.patch", step.folder), mail));
            subjects.push(format!("{label}  {}", message.lines().next().unwrap_or_default()));
        }
        let advice = advice::about(&draft)?;
        Ok(Some(Self { patches, subjects, advice, result: draft }))
    }
}

fn report(subjects: &[String], advice: &[String]) {
    subjects.iter().for_each(|subject| println!("{subject}"));
    advice.iter().for_each(|note| println!("note: {note}"));
}

pub fn patches(arguments: &Arguments) -> Result<()> {
    let usage = "make patches XV6=../xv6 OUT=../patches";
    let (tree, out) = (required(&arguments.target.xv6, usage)?, required(&arguments.out, usage)?);
    let Some(series) = Series::plan(tree)? else { return Ok(()) };
    let (tree, out) = (tree.canonicalize()?, resolve(out)?);
    ensure!(
        !out.starts_with(&tree),
        "{} is inside the tree, which is to stay untouched: choose another OUT",
        out.display()
    );

    fs::create_dir_all(&out)
        .with_context(|| format!("cannot make the folder {}", out.display()))?;
    let held = out.read_dir()?.count();
    let is_there =
        |(name, mail): &(String, Vec<u8>)| fs::read(out.join(name)).is_ok_and(|it| it == *mail);
    if held != series.patches.len() || !series.patches.iter().all(is_there) {
        ensure!(held == 0, "{} is not empty: remove it, or choose another OUT", out.display());
        write_all(&out, &series.patches)?;
    }
    report(&series.subjects, &series.advice);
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

pub fn adopt(target: &Target) -> Result<()> {
    let tree = required(&target.xv6, "make adopt XV6=../xv6")?;
    let Some(series) = Series::plan(tree)? else { return Ok(()) };
    println!("Bringing the compiled library up to date");
    let mut files = series.result.into_files();
    files.extend(compiled_library()?);
    write_all(tree, &files)?;
    report(&series.subjects, &series.advice);
    println!("{} now runs on rustvm. Try `make qemu` there.", tree.display());
    Ok(())
}

/// What a text patch cannot carry. With it a tree builds without Rust; if the stamp does not fit
/// that tree's `param.h`, its first build says so and compiles its own.
pub fn compiled_library() -> Result<Vec<(String, Vec<u8>)>> {
    compile_rust()?;
    let load = |path: &str| Ok((path.to_owned(), fs::read(repo_root().join("xv6").join(path))?));
    ["rust/rustvm.o", "rust/rustvm.stamp"].into_iter().map(load).collect()
}

/// Prints the lines that `patches/known.txt` needs in order to accept a tree's virtual memory.
pub fn fingerprints(target: &Target) -> Result<()> {
    let draft = Draft::of(required(&target.xv6, "xtask fingerprints --xv6 ../xv6")?);
    survey::check_layout(&draft)?;
    known::lines_for(&draft)?.iter().for_each(|line| println!("{line}"));
    Ok(())
}
