//! The part of the audit that reads a space's page directory, and the pool's free list.
//!
//! It knows the processor's formats and the public API, and nothing of how a space keeps its state.
//! `Space::check_invariants` checks that from the inside.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Frame, Usage};

use super::reference::Memory;
use crate::sim::{Computer, PAGE, PHYSTOP, SPAN, USERTOP};

/// The index of the PDE for the top of user space.
const TOP: usize = ((USERTOP - 1) / SPAN) as usize;
const PRESENT: u32 = 1;
const ACCESSED: u32 = 0x20;
/// Present, writable and open to users.
const EVERY_RIGHT: u32 = 7;

/// Whether the processor would find the same in both runs of entries.
fn are_alike(ours: &[AtomicU32], theirs: &[AtomicU32]) -> bool {
    let present = |word: &AtomicU32| Some(word.load(Relaxed)).filter(|word| word & PRESENT != 0);
    ours.iter().zip(theirs).all(|(ours, theirs)| present(ours) == present(theirs))
}

/// A space has a table of its own, or has reserved one, just where it has pages. The rest is the kernel's.
pub fn check_directory(computer: &Computer, directory: Frame, memory: &Memory) {
    let ram = &computer.machine().ram;
    let [ours, kernels] =
        [directory, computer.kernel_directory()].map(|it| ram.words(it.start().get()));
    assert_eq!(computer.usage(directory), Usage::Held(1));
    let needed = BTreeSet::from_iter(memory.pages.keys().map(|page| (page * PAGE / SPAN) as usize));
    for (index, pde) in ours[..=TOP].iter().map(|word| word.load(Relaxed)).enumerate() {
        assert_eq!(pde != 0, index == TOP || needed.contains(&index), "PDE {index} is {pde:#x}");
        if pde & PRESENT != 0 {
            let usage = computer.usage(Frame::containing(pde));
            assert_eq!(((pde % PAGE) & !ACCESSED, usage), (EVERY_RIGHT, Usage::Held(1)));
        }
    }

    assert!(are_alike(&ours[TOP + 1..], &kernels[TOP + 1..]), "the kernel's PDEs differ");
    let above = (USERTOP % SPAN / PAGE) as usize;
    if above > 0 {
        let [ours, kernels] = [ours, kernels].map(|pdes| ram.words(pdes[TOP].load(Relaxed)));
        assert!(are_alike(&ours[above..], &kernels[above..]), "the kernel's PTEs differ");
        assert!(kernels[..above].iter().all(|word| word.load(Relaxed) == 0));
    }
}

/// The links lead through every free frame, once. `Usage` shows their low 16 bits.
pub fn check_free_list(computer: &Computer) {
    let frames = computer.machine().ram.frames();
    let links = frames.filter_map(|frame| match computer.usage(frame) {
        Usage::Free(next) => Some((frame.number() as u16, next)),
        _ => None,
    });
    let links = BTreeMap::from_iter(links);
    assert!(links.values().all(|&next| u32::from(next) < PHYSTOP / PAGE));
    let targets = BTreeSet::from_iter(links.values());
    let first = links.keys().find(|frame| !targets.contains(frame));
    let list = std::iter::successors(first, |frame| links.get(frame));
    assert_eq!(
        list.take_while(|frame| links.contains_key(frame)).take(links.len() + 1).count(),
        links.len()
    );
}
