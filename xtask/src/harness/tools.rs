//! The host's make, compiler and QEMU, as the user chose them.

use anyhow::{Context, Result};
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// Settings that an outer make or the user's shell would leak into the build.
const NOT_INHERITED: &str = "MAKEFLAGS MFLAGS GNUMAKEFLAGS MAKEFILES MAKELEVEL MAKEOVERRIDES \
    CPUS QEMU QEMUEXTRA V FS FSBLOCKS FSINODES MEMORY OVERCOMMIT CFLAGS CPPFLAGS ASFLAGS LDFLAGS \
    DISPLAY WAYLAND_DISPLAY ONLY";
/// Settings that reach make on its command line, where they override a makefile's own.
const TOOL_CHOICES: [&str; 2] = ["CC", "TOOLPREFIX"];
/// The names under which makefiles look for QEMU, best first.
pub(super) const QEMU_NAMES: [&str; 3] = ["qemu-system-i386", "qemu-system-x86_64", "qemu"];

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

/// Whether make reads the dates of files in whole seconds, as the GNU make 3.81 of a Mac does.
pub(super) fn make_has_coarse_dates() -> bool {
    static COARSE: LazyLock<bool> = LazyLock::new(|| {
        let version = Command::new("make").arg("--version").output();
        version.is_ok_and(|output| output.stdout.starts_with(b"GNU Make 3.81"))
    });
    *COARSE
}

fn setting(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}

/// The folders on this program's `PATH`.
pub(super) fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

/// The full path of the program that a shell would run for `name`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let folders = if name.contains('/') { vec![env::current_dir().ok()?] } else { search_path() };
    folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// The name of the C compiler, without any flags that came with it in `CC`.
pub fn compiler() -> String {
    let chosen = setting("CC").and_then(|words| Some(words.split_whitespace().next()?.to_owned()));
    chosen.unwrap_or_else(|| prefixed("gcc"))
}

/// The name of a tool such as `ld`, after any `TOOLPREFIX`.
pub fn prefixed(tool: &str) -> String {
    setting("TOOLPREFIX").unwrap_or_default() + tool
}

/// The real QEMU's full path, and any flags that came with it in `QEMU`.
pub fn qemu_words() -> Result<Vec<String>> {
    let find = |name: &str| Some(vec![find_program(name)?.to_str()?.to_owned()]);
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
