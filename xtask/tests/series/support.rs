//! A tree to work on, and running the commands on it.

use regex::Regex;
use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use xtask::harness::{Boot, Guest, Scratch, Tree, files::list, run};
use xtask::series::text::draft::{Files, bytes, read};
use xtask::series::{compile_library, write_all};

pub const LIMIT: Duration = Duration::from_secs(300);

pub fn todays_tool() -> Command {
    Command::new(std::env::var_os("CARGO_BIN_EXE_xtask").unwrap())
}

pub struct Work(pub Tree);

impl Deref for Work {
    type Target = Tree;
    fn deref(&self) -> &Tree {
        &self.0
    }
}

impl Work {
    pub fn with(files: &Files) -> Self {
        let tree = Tree::copy_of(Scratch::new().unwrap().path()).unwrap();
        write_all(tree.path(), files).unwrap();
        Self(tree)
    }

    pub fn copy(&self) -> Self {
        Self(Tree::copy_of(self.path()).unwrap())
    }

    /// Every file outside `.git`, with its bytes.
    pub fn files(&self) -> Files {
        let load = |path: PathBuf| {
            Some((path.display().to_string(), Some(fs::read(self.path().join(path)).ok()?)))
        };
        list(self.path()).unwrap().into_iter().filter_map(load).collect()
    }

    /// The names of the files that only one of the two has, or that differ.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let (mut ours, theirs) = (BTreeMap::from_iter(self.files()), other.files());
        let differs =
            |(name, bytes): (String, _)| (ours.remove(&name) != Some(bytes)).then_some(name);
        let mut names: Vec<_> = theirs.into_iter().filter_map(differs).collect();
        names.extend(ours.into_keys());
        names.sort();
        names
    }

    pub fn text(&self, path: &str) -> String {
        read(&self.path().join(path)).unwrap()
    }

    /// Replaces every match of a regular expression, of which there must be one.
    #[track_caller]
    pub fn replace(&self, path: &str, old: &str, new: &str) {
        let (text, pattern) = (self.text(path), Regex::new(old).unwrap());
        assert!(pattern.is_match(&text), "nothing in {path} matches `{old}`");
        self.write(path, bytes(&pattern.replace_all(&text, new))).unwrap();
    }

    pub fn append(&self, path: &str, more: &str) {
        self.write(path, bytes(&(self.text(path) + more))).unwrap();
    }

    #[track_caller]
    pub fn assert_has(&self, path: &str, phrase: &str) {
        let text = self.text(path);
        assert!(text.contains(phrase), "{path} lacks `{phrase}`:\n{text}");
    }

    /// Runs a shell command at the top of the tree, and gives its output.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let mut shell = Command::new("sh");
        shell.current_dir(self.path()).args(["-ec", script]);
        shell
            .env("GIT_PAGER", "cat")
            .env("GIT_CONFIG_GLOBAL", "/dev/null")
            .env("GIT_CONFIG_NOSYSTEM", "1");
        run(shell, LIMIT).unwrap().check().unwrap()
    }

    /// Runs `xtask COMMAND --xv6 TREE MORE...` from the folder above the tree. An error is what a
    /// refusal or a failure printed.
    pub fn xtask(&self, command: &str, more: &[&str]) -> Result<String, String> {
        self.run_tool(todays_tool(), command, more)
    }

    /// The same with any release's `xtask`.
    pub fn run_tool(
        &self,
        mut xtask: Command,
        command: &str,
        more: &[&str],
    ) -> Result<String, String> {
        xtask.current_dir(self.beside("")).args([command, "--xv6", "xv6"]).args(more);
        let output = xtask.output().unwrap();
        match output.status.code() {
            Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
            Some(1) => Err(String::from_utf8(output.stdout).unwrap()),
            Some(2) => Err(String::from_utf8(output.stderr).unwrap()),
            _ => panic!("{output:?}"),
        }
    }

    pub fn beside(&self, name: &str) -> PathBuf {
        self.path().parent().unwrap().join(name)
    }

    #[track_caller]
    pub fn adopt(&self) -> String {
        self.xtask("adopt", &[]).unwrap()
    }

    /// Writes the series into `../out`, and lists it.
    #[track_caller]
    pub fn patches(&self) -> Vec<PathBuf> {
        self.xtask("patches", &["--out", "out"]).unwrap();
        let out = self.beside("out");
        let paths = list(&out).unwrap().into_iter().map(|name| out.join(name));
        paths.filter(|path| path.extension().is_some_and(|it| it == "patch")).collect()
    }

    /// Writes the series with some release's `xtask`, applies it, and gives what the command said.
    #[track_caller]
    pub fn patch_with(&self, xtask: Command) -> String {
        let said = self.run_tool(xtask, "patches", &["--out", "out"]).unwrap();
        self.shell(
            "for p in ../out/*.patch; do patch -p1 --batch --fuzz=0 <$p; done; rm -r ../out",
        );
        said
    }

    #[track_caller]
    pub fn apply(&self, patch: &Path) {
        self.shell(&format!("patch -p1 --batch --fuzz=0 <'{}'", patch.display()));
    }

    /// The tree as `adopt` leaves it, without the time that its trial takes.
    #[track_caller]
    pub fn patched(self) -> Self {
        self.patch_with(todays_tool());
        compile_library(&self).unwrap();
        self
    }

    /// Builds, boots, and waits for the prompt.
    pub fn start(&self, cpus: u32) -> anyhow::Result<Guest> {
        self.make(&["-j2", "xv6.img", "fs.img"], LIMIT)?.check()?;
        let mut guest = self.boot(&Boot::default().cpus(cpus).limit(LIMIT))?;
        guest.wait_for_shell()?;
        Ok(guest)
    }
}
