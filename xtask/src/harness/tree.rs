//! A scratch copy of an xv6 tree, and running make in it.

use super::files::{copy_tree, copy_within};
use super::jail::{Confinement, Jail};
use super::process::{Input, Process};
use super::tools::{
    QEMU_NAMES, make_command, make_has_coarse_dates, prefixed, qemu_words, search_path,
};
use super::{Output, Scratch};
use crate::pattern::Pattern;
use anyhow::{Context, Result, ensure};
use regex::Captures;
use std::ffi::OsString;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, UNIX_EPOCH};
use std::{env, fs, thread};

const HIDDEN_WITH_RUST: [&str; 6] = ["cargo", "rustc", "rustup", "apt", "apt-get", "sudo"];
const BUILD_LIMIT: Duration = Duration::from_secs(300);
const MOST_LOOKUPS: usize = 4;

/// A copy of an xv6 tree that is removed on drop. It starts with no symbolic links.
pub struct Tree {
    scratch: Scratch,
    path: PathBuf,
    environment: Vec<(String, OsString)>,
    jail: Option<Jail>,
    /// Whether make has run here since a file was last written.
    just_built: AtomicBool,
}

impl Tree {
    pub fn copy_of(source: &Path) -> Result<Self> {
        let tree = Self::empty()?;
        copy_tree(source, &tree.path)?;
        Ok(tree)
    }

    /// A copy of a stranger's tree, whose every make is confined as far as this host allows. Also
    /// gives the links that lead out of the tree, which are left out.
    pub fn confined_copy_of(source: &Path) -> Result<(Self, Vec<PathBuf>)> {
        let mut tree = Self::empty()?;
        let left_out = copy_within(source, &tree.path)?;
        let jail = Jail::new(Confinement::best(), tree.scratch.path(), &tree.path)?;
        tree.set_env("XTASK_QEMU_HELP", jail.home().join("qemu-help"));
        tree.jail = Some(jail);
        Ok((tree, left_out))
    }

    fn empty() -> Result<Self> {
        let scratch = Scratch::new()?;
        fs::create_dir(scratch.path().join("bin"))?;
        let path = scratch.path().join("xv6");
        let (environment, jail, just_built) = Default::default();
        let mut tree = Self { scratch, path, environment, jail, just_built };
        for name in QEMU_NAMES {
            tree.stand_in(name, include_str!("qemu.sh"))?;
        }
        tree.set_search_path(search_path())?;
        Ok(tree)
    }

    /// Has every later make run this script in place of the program called `name`.
    pub fn stand_in(&self, name: &str, script: &str) -> Result<()> {
        let path = self.scratch.path().join("bin").join(name);
        fs::write(&path, script)?;
        Ok(fs::set_permissions(path, fs::Permissions::from_mode(0o755))?)
    }

    pub(super) fn jail(&self) -> Option<&Jail> {
        self.jail.as_ref()
    }

    /// Lets a confined make use the user's Rust and the crates that it has downloaded, until
    /// `hide_rust`.
    pub fn lend_rust(&mut self) -> Result<()> {
        if let Some(jail) = &mut self.jail {
            self.environment.extend(jail.lend_rust()?);
        }
        Ok(())
    }

    /// Takes Rust, and the means to install it, away from every later make, as on the course's
    /// machine.
    pub fn hide_rust(&mut self) -> Result<()> {
        self.jail.iter_mut().for_each(Jail::take_back_rust);
        let mut folders = Vec::new();
        for folder in search_path().iter().filter_map(|folder| folder.canonicalize().ok()) {
            if self.jail.as_ref().is_none_or(|jail| jail.shows(&folder)) {
                folders.push(self.without_rust(folder)?);
            }
        }
        self.set_search_path(folders)?;
        self.set_env("CARGO_HOME", self.scratch.path().join("no-cargo"));
        // This stops a cargo that is called by its full path.
        self.set_env("RUSTC_WRAPPER", "false");
        Ok(())
    }

    /// The folder itself if it is harmless, or else one with links to its other programs.
    fn without_rust(&self, folder: PathBuf) -> Result<PathBuf> {
        if !HIDDEN_WITH_RUST.iter().any(|name| folder.join(name).exists()) {
            return Ok(folder);
        }
        let mirror = self.scratch.path().join(folder.to_string_lossy().replace('/', "-"));
        if !mirror.exists() {
            fs::create_dir(&mirror)?;
            for entry in folder.read_dir()? {
                let name = entry?.file_name();
                if !HIDDEN_WITH_RUST.iter().any(|hidden| name == *hidden) {
                    symlink(folder.join(&name), mirror.join(name))?;
                }
            }
        }
        Ok(mirror)
    }

    /// The copy's top folder, which is named `xv6`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn read(&self, file: &str) -> Result<String> {
        let bytes = self.read_bytes(file)?;
        String::from_utf8(bytes).with_context(|| format!("cannot read {file}"))
    }

    pub fn read_bytes(&self, file: &str) -> Result<Vec<u8>> {
        fs::read(self.plain_file(file)?).with_context(|| format!("cannot read {file}"))
    }

    /// Writes a file, which the next make will take for newer than all that was built before.
    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        if self.just_built.swap(false, Ordering::Relaxed) && make_has_coarse_dates() {
            // Until a little into the next second, since the clock that dates files may lag.
            let past = UNIX_EPOCH.elapsed()?.subsec_millis();
            thread::sleep(Duration::from_millis((1020 - past).into()));
        }
        fs::write(self.plain_file(file)?, contents).with_context(|| format!("cannot write {file}"))
    }

    /// A confined makefile can still leave a link, which we would follow with the user's rights.
    fn plain_file(&self, file: &str) -> Result<PathBuf> {
        let path = self.path.join(file);
        if self.jail.is_some() {
            let is_plain = path.symlink_metadata().map_or(true, |metadata| metadata.is_file());
            let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
            ensure!(
                is_plain && folder.is_some_and(|folder| folder.starts_with(&self.path)),
                "refused: the build left {file} as something other than a plain file in the tree"
            );
        }
        Ok(path)
    }

    /// Sets a variable in the environment of every later make.
    pub fn set_env(&mut self, name: &str, value: impl Into<OsString>) {
        self.environment.push((name.to_owned(), value.into()));
    }

    /// Sets every later make's `PATH`. The stand-ins stay in front.
    pub fn set_search_path(&mut self, folders: Vec<PathBuf>) -> Result<()> {
        let stand_ins = self.scratch.path().join("bin");
        self.set_env("PATH", env::join_paths([stand_ins].into_iter().chain(folders))?);
        Ok(())
    }

    /// `make` with no target yet, and not confined. Any QEMU that it starts goes through qemu.sh.
    pub fn make_command(&self) -> Result<Command> {
        self.just_built.store(true, Ordering::Relaxed);
        let mut make = make_command(&self.path);
        make.arg(format!("QEMU={}", QEMU_NAMES[0]))
            .env("XTASK_QEMU", qemu_words()?.join("\n"))
            .envs(self.environment.iter().cloned());
        Ok(make)
    }

    /// Runs make with these targets and variables. A failed build is an `Output`, not an error.
    pub fn make(&self, arguments: &[&str], limit: Duration) -> Result<Output> {
        let mut make = self.make_command()?;
        make.args(arguments);
        Process::start(make, limit, Input::Nothing, self.jail())?.finish()
    }

    /// A console's output as plain text, with the function and line after each kernel `eip`.
    pub fn explain(&self, output: &str) -> String {
        static FOUND: Pattern =
            Pattern::new(r"\x1b(?:c|\[[0-9;?]*[a-zA-Z])|eip (?:0x)?((?:80)?1[0-9a-f]{5})\b");
        let mut lookups = 0..MOST_LOOKUPS;
        let explained = FOUND.replace_all(output, |found: &Captures| {
            let Some(address) = found.get(1) else { return String::new() };
            let place = lookups.next().and_then(|_| self.place_of(address.as_str()));
            found[0].to_owned() + &place.map_or(String::new(), |it| format!(" in {it}"))
        });
        explained.into_owned()
    }

    fn place_of(&self, address: &str) -> Option<String> {
        let kernel =
            ["kernel", "kernel/kernel"].into_iter().find(|it| self.path.join(it).is_file());
        let mut command = Command::new(prefixed("addr2line"));
        command.current_dir(&self.path).args(["-fpse", kernel?, address]);
        let process = Process::start(command, Duration::from_secs(5), Input::Nothing, self.jail());
        let place = process.and_then(Process::finish).and_then(Output::check).ok()?;
        Some(place.lines().last()?.to_owned()).filter(|place| !place.starts_with("??"))
    }

    /// Builds both disk images, or gives an error that quotes the build.
    pub fn build(&self) -> Result<()> {
        self.make(&["xv6.img", "fs.img"], BUILD_LIMIT)?.check().map(drop)
    }
}
