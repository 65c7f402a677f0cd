//! Confines a stranger's makefile. It may read the host's tools, write its own folder, and no more.

#[cfg(target_os = "linux")]
mod landlock;
mod visible;

use super::find_program;
use super::watchdog::{MOST_DISK, MOST_MEMORY, MOST_PROCESSES};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::{env, fs};

/// All that a confined command gets of the user's environment, which may hold secrets.
const INHERITED: [&str; 4] = ["PATH", "LD_LIBRARY_PATH", "LIBCLANG_PATH", "WERROR"];

/// What keeps a makefile in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Confinement {
    /// Namespaces of its own for files, processes and the network.
    Bubblewrap,
    /// Rules on files, with sockets forbidden. It needs nothing installed, and works in containers.
    Landlock,
    /// Nothing but the bounds on time, memory and so on. It holds the reasons.
    None(String),
}

impl Confinement {
    /// What a makefile can still do under Landlock on this kernel.
    pub fn landlock_gaps() -> Vec<&'static str> {
        #[cfg(target_os = "linux")]
        return landlock::gaps();
        #[cfg(not(target_os = "linux"))]
        Vec::new()
    }

    /// Whether every confined makefile can read `path`, because it lies among the host's tools.
    pub fn exposes(path: &Path) -> bool {
        path.ancestors()
            .find_map(|path| path.canonicalize().ok())
            .is_some_and(|path| visible::is_tool(&path))
    }
}

/// One tree's confinement.
pub(super) struct Jail {
    kind: Confinement,
    /// Holds `tree` and `home`, and is itself read-only.
    scratch: PathBuf,
    tree: PathBuf,
    /// Both `HOME` and `TMPDIR`.
    home: PathBuf,
    /// The parts of Rust that may be read for now.
    lent: Vec<PathBuf>,
    /// For `LD_PRELOAD`.
    preload: Option<PathBuf>,
}

impl Jail {
    pub fn new(kind: &Confinement, scratch: &Path, tree: &Path) -> Result<Self> {
        let home = scratch.join("home");
        fs::create_dir(&home)?;
        let preload = match kind {
            #[cfg(target_os = "linux")]
            Confinement::Landlock => landlock::preload(scratch)?,
            _ => None,
        };
        let (scratch, tree) = (scratch.to_owned(), tree.to_owned());
        Ok(Self { kind: kind.clone(), scratch, tree, home, lent: Vec::new(), preload })
    }

    pub fn home(&self) -> &Path {
        &self.home
    }

    /// The folders that may be written.
    pub fn folders(&self) -> Vec<PathBuf> {
        vec![self.tree.clone(), self.home.clone()]
    }

    fn readable(&self) -> impl Iterator<Item = &PathBuf> {
        visible::tools().iter().chain(&self.lent).chain([&self.scratch])
    }

    pub fn shows(&self, folder: &Path) -> bool {
        matches!(self.kind, Confinement::None(_)) || visible::is_tool(folder)
    }

    /// Gives the variables that lead cargo to what was lent. It gets a home of its own, since the
    /// user's holds credentials.
    pub fn lend_rust(&mut self) -> Result<Vec<(String, OsString)>> {
        let users = |variable: &str, usual: &str| {
            let usual = env::home_dir().unwrap_or_default().join(usual);
            env::var_os(variable).map_or(usual, PathBuf::from)
        };
        let (cargo, rustup) = (users("CARGO_HOME", ".cargo"), users("RUSTUP_HOME", ".rustup"));
        let own = tempfile::tempdir_in(&self.scratch)?.keep();
        for part in ["bin", "registry"] {
            symlink(cargo.join(part), own.join(part))?;
            self.lent.push(cargo.join(part));
        }
        // The settings may name a mirror, under whose name the crates were downloaded.
        let settings = fs::read_to_string(cargo.join("config.toml")).unwrap_or_default();
        let harmless = settings.split_inclusive('\n').filter(|line| !line.contains("token"));
        fs::write(own.join("config.toml"), harmless.collect::<String>())?;
        self.lent.push(rustup.clone());
        self.lent.extend(visible::rust_toolchains());
        self.lent.retain(|path| path.exists());
        let variables =
            [("CARGO_HOME", own), ("RUSTUP_HOME", rustup), ("CARGO_NET_OFFLINE", "true".into())];
        Ok(variables.map(|(name, value)| (name.to_owned(), value.into())).into())
    }

    pub fn take_back_rust(&mut self) {
        self.lent.clear();
    }

    /// Hands `spawn` a command that runs `command` in confinement, on `terminal`.
    pub fn spawn(
        &self,
        command: &Command,
        #[cfg_attr(not(target_os = "linux"), allow(unused_variables))] terminal: OwnedFd,
        spawn: impl FnOnce(Command) -> Result<Child> + Send,
    ) -> Result<Child> {
        let mut outer = match self.kind {
            Confinement::Bubblewrap => self.bubblewrap()?,
            _ => Command::new("/bin/sh"),
        };
        outer.args(["-c", &hard_limits()]).arg(command.get_program()).args(command.get_args());
        outer.current_dir(&self.tree).env_clear().env("HOME", &self.home).env("TMPDIR", &self.home);
        outer.envs(INHERITED.iter().filter_map(|name| Some((name, env::var_os(name)?))));
        outer.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
        outer.envs(self.preload.iter().map(|library| ("LD_PRELOAD", library)));
        match self.kind {
            #[cfg(target_os = "linux")]
            Confinement::Landlock => {
                landlock::within(self.readable(), &self.folders(), terminal, || spawn(outer))
            }
            #[cfg(not(target_os = "linux"))]
            Confinement::Landlock => anyhow::bail!("it needs Linux"),
            _ => spawn(outer),
        }
    }

    fn bubblewrap(&self) -> Result<Command> {
        let mut bwrap = Command::new(find_program("bwrap").context("it is not installed")?);
        bwrap.args(["--unshare-all", "--die-with-parent", "--cap-drop", "ALL"]);
        bwrap.args(["--dev", "/dev", "--proc", "/proc"]);
        for path in self.readable() {
            // `/lib` must stay a link to `/usr/lib`, for programs that go by where they lie.
            match path.canonicalize() {
                Ok(real)
                    if real != *path && real.starts_with("/usr") && path.iter().count() == 2 =>
                {
                    bwrap.arg("--symlink").args([&real, path])
                }
                _ => bwrap.arg("--ro-bind").args([path, path]),
            };
        }
        for path in self.folders() {
            bwrap.arg("--bind").args([&path, &path]);
        }
        // The first two are kept in memory, and root could change the host's settings in the third.
        bwrap.args(["/dev", "/", "/proc"].iter().flat_map(|path| ["--remount-ro", path]));
        bwrap.arg("--chdir").arg(&self.tree).arg("/bin/sh");
        Ok(bwrap)
    }
}

/// A script that runs its arguments under limits that hold between the watchdog's looks. They are
/// looser than its own, since it can say what was wrong.
fn hard_limits() -> String {
    // The limit on processes counts all of the user's threads. Shells spell it in two ways.
    let load = fs::read_to_string("/proc/loadavg").unwrap_or_default();
    let threads = load.split([' ', '/']).nth(4).and_then(|count| count.parse::<usize>().ok());
    let processes = threads.unwrap_or(1000) + 8 * MOST_PROCESSES;
    let (memory_kib, file_blocks) = (2 * MOST_MEMORY / 1024, (MOST_DISK + (1 << 20)) / 512);
    format!(
        "{{ ulimit -c 0; ulimit -d {memory_kib}; ulimit -f {file_blocks}
           ulimit -u {processes} || ulimit -p {processes}; }} 2>/dev/null; exec \"$0\" \"$@\""
    )
}
