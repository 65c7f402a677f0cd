//! Process groups and folders that must not outlive this program, even when a signal ends it.

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process_group};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{iterator::Signals, low_level::emulate_default_handler};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::{fs, thread};

#[derive(Default)]
struct Live {
    groups: Vec<Pid>,
    folders: Vec<PathBuf>,
}

static LIVE: LazyLock<Mutex<Live>> = LazyLock::new(|| {
    // Catching SIGHUP would undo nohup.
    let mut signals = Signals::new([SIGINT, SIGTERM]).expect("these can be caught");
    thread::spawn(move || signals.forever().for_each(clean_up_and_die));
    Mutex::default()
});

fn live() -> MutexGuard<'static, Live> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the lock to the end, so that no other thread starts anything new.
fn clean_up_and_die(signal: i32) {
    let live = live();
    for &group in &live.groups {
        let _ = kill_process_group(group, Signal::KILL);
    }
    for folder in &live.folders {
        remove(folder);
    }
    let _ = emulate_default_handler(signal);
}

/// The first attempt fails if a makefile locked a folder, or a killed compiler made one more file.
fn remove(folder: &Path) {
    if fs::remove_dir_all(folder).is_err() {
        let _ = Command::new("chmod").args(["-Rf", "u+rwx"]).arg(folder).output();
        let _ = fs::remove_dir_all(folder);
    }
}

/// Starts a child that leads a process group. Do not reap it before `end_group`: until then its
/// id cannot pass to a stranger.
pub(super) fn start_group(spawn: impl FnOnce() -> Result<Child>) -> Result<Child> {
    let mut live = live();
    let child = spawn()?;
    live.groups.push(Pid::from_child(&child));
    Ok(child)
}

/// Kills a group from `start_group`, unless that was done already.
pub(super) fn end_group(leader: Pid) {
    for group in live().groups.extract_if(.., |group| *group == leader) {
        let _ = kill_process_group(group, Signal::KILL);
    }
}

/// A temporary folder, removed on drop and on Ctrl-C.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Result<Self> {
        let mut live = live();
        let folder = tempfile::tempdir_in(std::env::temp_dir().canonicalize()?);
        let path = folder.context("cannot make a scratch folder")?.keep();
        live.folders.push(path.clone());
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove(&self.0);
        live().folders.retain(|folder| *folder != self.0);
    }
}
