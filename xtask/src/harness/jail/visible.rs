//! The parts of the host that a confined makefile may read: its programs and what they load.

use crate::harness::tools::{compiler, find_program, prefixed, qemu_words, search_path};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const SYSTEM_PREFIXES: [&str; 3] = ["/", "/usr", "/usr/local"];
/// The folders under a prefix that hold programs, libraries and headers.
const PARTS: &str = "bin sbin lib lib32 lib64 libexec include share/qemu";
const OTHERS: &str = "/usr/share /usr/local/share /nix/store /gnu/store /etc/alternatives \
    /etc/ld.so.cache /etc/ld.so.conf /etc/ld.so.conf.d /etc/localtime /etc/passwd /etc/group \
    /etc/perl /etc/qemu";

pub fn tools() -> &'static [PathBuf] {
    static PATHS: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
        let qemu = qemu_words().into_iter().flatten().take(1);
        let programs =
            ["make".into(), "perl".into(), compiler(), prefixed("ld")].into_iter().chain(qemu);
        let mut paths: Vec<PathBuf> = OTHERS.split_whitespace().map(PathBuf::from).collect();
        paths.extend(SYSTEM_PREFIXES.iter().flat_map(|prefix| parts_under(Path::new(prefix))));
        paths.extend(programs.flat_map(|name| parts_of(&name)));
        paths.retain(|path| path.exists());
        paths.sort();
        paths.dedup_by(|later, earlier| later.starts_with(earlier));
        paths
    });
    &PATHS
}

pub fn is_tool(path: &Path) -> bool {
    tools().iter().any(|tool| path.starts_with(tool))
}

/// Each Rust on `PATH`, with its library's source, which Debian keeps elsewhere.
pub fn rust_toolchains() -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for rustc in search_path().iter().map(|folder| folder.join("rustc")) {
        if let Ok(output) = Command::new(&rustc).args(["--print", "sysroot"]).output() {
            let sysroot = PathBuf::from(String::from_utf8_lossy(&output.stdout).trim());
            paths.extend(sysroot.join("lib/rustlib/src/rust").canonicalize());
            paths.extend(parts_of(&rustc.to_string_lossy()));
        }
    }
    paths.retain(|path| !is_tool(path));
    paths
}

/// A program, and what was installed with it: for `~/cross/bin/gcc`, `~/cross/lib` and the like.
fn parts_of(program: &str) -> Vec<PathBuf> {
    let named = find_program(program);
    let real = named.as_ref().and_then(|path| path.canonicalize().ok());
    let parts = |path: PathBuf| match path.parent().filter(|folder| folder.ends_with("bin")) {
        Some(bin) => bin.parent().map(parts_under).unwrap_or_default(),
        None => vec![path],
    };
    named.into_iter().chain(real).flat_map(parts).collect()
}

fn parts_under(prefix: &Path) -> Vec<PathBuf> {
    // A cross compiler keeps its assembler and linker in a folder such as `i686-elf/bin`.
    let is_target = |folder: &PathBuf| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        name.contains("86") && (name.ends_with("-elf") || name.contains("-linux-"))
    };
    let folders = prefix.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    PARTS.split(' ').map(|part| prefix.join(part)).chain(folders.filter(is_target)).collect()
}
