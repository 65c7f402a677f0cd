//! What the proofs assume of an address space, checked on its raw words. The proofs show that most
//! operations keep these, but not that `exec` sets them up. `audit` checks the counts.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Frame, Usage};

use super::reference::Memory;
use crate::sim::{Computer, PAGE, PHYSTOP, SPAN, USERTOP};

const NOTES: usize = 1000;
const TOP_SLOT: usize = ((USERTOP - 1) / SPAN) as usize;

const PROMISED: u32 = 0x200;
const PRIVATE: u32 = 0x67;
const COPY_ON_WRITE: u32 = 0x265;
const READ_ONLY: u32 = 0x65;
const SHARED: u32 = 0x467;

fn words(computer: &Computer, frame: u32) -> Vec<u32> {
    computer.machine().ram.words(frame).iter().map(|word| word.load(Relaxed)).collect()
}

fn usage(computer: &Computer, word: u32) -> Usage {
    computer.usage(Frame::containing(word))
}

pub fn check_space(computer: &Computer, directory: Frame, memory: &Memory) {
    let slots = words(computer, directory.start().get());
    let notes: [u32; 9] = slots[NOTES..][..9].try_into().unwrap();
    let [zeros, stack, heap, even, odd, resident_end, writable, used, strings] = notes;
    let (end, floor) = (even + odd / 2, memory.shared_floor());
    let top = end.next_multiple_of(PAGE);
    assert!(notes.iter().all(|note| note % 2 == 0) && odd <= 2 && used / 2 <= PAGE, "{notes:x?}");
    assert!([PAGE, zeros, stack, heap, end, floor].is_sorted(), "{notes:x?}");
    assert!([zeros, stack, heap, resident_end].iter().all(|bound| bound % PAGE == 0));
    assert!((zeros < stack || stack == PAGE) && resident_end <= top, "{notes:x?}");
    let private = memory.pages.values().filter(|page| page.is_private());
    assert_eq!(writable / 2, private.count() as u32);

    let mut frames = BTreeSet::new();
    let mut use_once = |word: u32| assert!(frames.insert(word / PAGE), "{word:#x} has two uses");
    for frame in [directory.start().get(), strings] {
        assert_eq!(usage(computer, frame), Usage::Held(1));
        use_once(frame);
    }
    for (index, &slot) in slots[..=TOP_SLOT].iter().enumerate() {
        let start = index as u32 * SPAN;
        let is_needed = zeros < top && zeros < start + SPAN && start < top;
        let is_spare = end == PAGE || start >= top;
        if index < TOP_SLOT && (slot == 0 || slot == PROMISED) {
            assert!(if slot == 0 { !is_needed } else { !is_spare }, "slot {index} is {slot:#x}");
            continue;
        }
        assert!(index == TOP_SLOT || !is_spare, "slot {index} keeps a table that no page needs");
        assert_eq!((slot % PAGE, usage(computer, slot)), (PRIVATE, Usage::Held(1)));
        use_once(slot);

        let entries = computer.machine().ram.words(slot).iter().map(|word| word.load(Relaxed));
        let pages = (start..USERTOP).step_by(PAGE as usize).zip(entries);
        for (page, entry) in pages.filter(|&(_, entry)| entry != 0) {
            let is_own = (PAGE..resident_end).contains(&page) && page + PAGE != stack;
            let is_sound = match (entry % PAGE, usage(computer, entry)) {
                (SHARED, Usage::Permanent) => page >= floor,
                (PRIVATE, Usage::Held(1)) | (COPY_ON_WRITE, Usage::Held(1..)) => is_own,
                (READ_ONLY, Usage::Held(1..)) => is_own && page < zeros,
                _ => false,
            };
            assert!(is_sound, "the entry of {page:#x} is {entry:#x}");
            use_once(entry);
        }
    }

    // Everything else is as the kernel has it, and the kernel has nothing in user space.
    let kernels = words(computer, computer.kernel_directory().start().get());
    assert_eq!(kernels[NOTES..][..9], [0; 9]);
    assert!(slots[TOP_SLOT + 1..NOTES] == kernels[TOP_SLOT + 1..NOTES]);
    assert!(slots[NOTES + 9..] == kernels[NOTES + 9..]);
    let above = (USERTOP % SPAN / PAGE) as usize;
    if above > 0 {
        let [ours, kernels] = [&slots, &kernels].map(|slots| words(computer, slots[TOP_SLOT]));
        assert!(
            ours[above..] == kernels[above..] && kernels[..above].iter().all(|&word| word == 0)
        );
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
