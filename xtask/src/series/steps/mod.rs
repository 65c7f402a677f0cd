//! The steps. Each has a folder in `patches/` for its message and its new text, and a function
//! here that finds the places for that text.

mod build;
mod calls;
pub mod exec;
mod memory;

use super::draft::{Draft, read};
use crate::harness::repo_root;
use anyhow::Result;

pub struct Step {
    pub folder: &'static str,
    /// A file, and some words that are in it once this step is.
    pub sign: (&'static str, &'static str),
    pub apply: fn(&mut Draft, &Step) -> Result<()>,
}

const fn step(
    folder: &'static str,
    apply: fn(&mut Draft, &Step) -> Result<()>,
    sign: (&'static str, &'static str),
) -> Step {
    Step { folder, sign, apply }
}

pub const STEPS: [Step; 14] = [
    step("01-build-today", build::build_today, ("Makefile", "include today.mk")),
    step("02-link-rustvm", build::link_rustvm, ("Makefile", "link/rustvm.mk")),
    step("03-frame-pool", memory::frame_pool, ("kernel/kalloc.c", "rustvm_init")),
    step("04-kernel-tables", memory::kernel_tables, ("kernel/vm.c", "rustvm_map_kernel")),
    step("05-link-at-0x1000", build::link_programs, ("user/makefile.mk", "0x1000")),
    step("06-user-tables", memory::user_tables, ("kernel/vm.c", "rustvm_resize")),
    step("07-pointer-checks", calls::pointer_checks, ("kernel/syscall.c", "rustvm_check")),
    step("08-exec", exec::exec, ("kernel/exec.c", "rustvm_exec")),
    step("09-shared-pages", calls::shared_pages, ("kernel/sysproc.c", "rustvm_shmem_access")),
    step("10-named-faults", memory::named_faults, ("kernel/trap.c", "rustvm_fault_name")),
    step("11-zero-on-touch", memory::zero_on_touch, ("kernel/vm.c", "RUSTVM_DEFER_ZEROING")),
    step("12-copy-on-write", memory::copy_on_write, ("kernel/vm.c", "RUSTVM_DEFER_COPYING")),
    step("13-read-only-text", build::read_only_text, ("user/makefile.mk", "user/program.ld")),
    step("14-pmap", calls::pmap, ("kernel/sysproc.c", "sys_pmap")),
];

impl Step {
    pub fn is_in(&self, draft: &Draft) -> bool {
        draft.text(self.sign.0).is_ok_and(|text| text.contains(self.sign.1))
    }

    /// A file from this step's folder.
    pub fn text(&self, name: &str) -> Result<String> {
        read(&repo_root().join("patches").join(self.folder).join(name))
    }

    /// Merges this step's fragment for a file into the tree's.
    fn merge(&self, draft: &mut Draft, path: &str) -> Result<()> {
        draft.merge(path, &self.text(path)?)
    }
}

/// Gives the tree a file that this repository's own xv6 has too.
fn copy_ours(draft: &mut Draft, path: &str) -> Result<()> {
    draft.create(path, read(&repo_root().join("xv6").join(path))?)
}
