//! A scratch copy of an xv6 tree, and running make in it.

use super::files::copy_tree;
use super::{Output, Scratch, run};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

/// Settings that an outer make or the user's shell would leak into the build.
const NOT_INHERITED: &str = "MAKEFLAGS MFLAGS GNUMAKEFLAGS MAKEFILES MAKELEVEL MAKEOVERRIDES \
    CPUS QEMU QEMUEXTRA V FS FSBLOCKS FSINODES CFLAGS CPPFLAGS ASFLAGS LDFLAGS DISPLAY \
    WAYLAND_DISPLAY";
/// Settings that reach make on its command line, where they override a makefile's own.
const TOOL_CHOICES: [&str; 2] = ["CC", "TOOLPREFIX"];
/// The names under which makefiles look for QEMU, best first.
const QEMU_NAMES: [&str; 3] = ["qemu-system-i386", "qemu-system-x86_64", "qemu"];
const HIDDEN_WITH_RUST: [&str; 6] = ["cargo", "rustc", "rustup", "apt", "apt-get", "sudo"];
const BUILD_LIMIT: Duration = Duration::from_secs(300);

/// `make` in `folder`, untouched by an outer make, with the user's choice of compiler.
pub fn make_command(folder: &Path) -> Command {
    let mut make = Command::new("make");
    make.current_dir(folder).env("PWD", folder).env("LC_ALL", "C");
    for name in NOT_INHERITED.split_whitespace() {
        make.env_remove(name);
    }
    for name in TOOL_CHOICES {
        match setting(name) {
            Some(value) => make.arg(format!("{name}={value}")),
            None => make.env_remove(name),
        };
    }
    make
}

fn setting(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}

/// The folders on this program's `PATH`.
fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

/// The real QEMU's full path, and any flags that came with it in `QEMU`.
pub fn qemu_words() -> Result<Vec<String>> {
    let find = |name: &str| {
        let folders =
            if name.contains('/') { vec![env::current_dir().ok()?] } else { search_path() };
        let path = folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())?;
        Some(vec![path.to_str()?.to_owned()])
    };
    let Some(chosen) = setting("QEMU") else {
        return QEMU_NAMES
            .into_iter()
            .find_map(find)
            .context("QEMU is missing: install qemu-system-x86, or name the program with QEMU=");
    };
    let with_flags = || {
        let mut words = chosen.split_whitespace();
        let mut found = find(words.next()?)?;
        found.extend(words.map(String::from));
        Some(found)
    };
    find(&chosen).or_else(with_flags).with_context(|| format!("QEMU={chosen} names no program"))
}

/// A copy of an xv6 tree that is removed on drop. It holds no symbolic links.
pub struct Tree {
    scratch: Scratch,
    path: PathBuf,
    environment: Vec<(String, OsString)>,
}

impl Tree {
    pub fn copy_of(source: &Path) -> Result<Self> {
        let scratch = Scratch::new()?;
        let stand_ins = scratch.path().join("bin");
        fs::create_dir(&stand_ins)?;
        for name in QEMU_NAMES {
            fs::write(stand_ins.join(name), include_str!("qemu.sh"))?;
            fs::set_permissions(stand_ins.join(name), fs::Permissions::from_mode(0o755))?;
        }
        let path = scratch.path().join("xv6");
        copy_tree(source, &path)?;
        let mut tree = Self { scratch, path, environment: Vec::new() };
        tree.set_search_path(search_path())?;
        Ok(tree)
    }

    /// Takes Rust, and the means to install it, away from every later make, as on the course's
    /// machine.
    pub fn hide_rust(&mut self) -> Result<()> {
        let mut folders = Vec::new();
        for folder in search_path().iter().filter_map(|folder| folder.canonicalize().ok()) {
            folders.push(self.without_rust(folder)?);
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
        fs::read_to_string(self.path.join(file)).with_context(|| format!("cannot read {file}"))
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.path.join(file), contents).with_context(|| format!("cannot write {file}"))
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

    /// `make` with no target yet. Any QEMU that it starts goes through qemu.sh.
    pub fn make_command(&self) -> Result<Command> {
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
        run(make, limit)
    }

    /// Builds both disk images, or gives an error that quotes the build.
    pub fn build(&self) -> Result<()> {
        self.make(&["xv6.img", "fs.img"], BUILD_LIMIT)?.check().map(drop)
    }
}
