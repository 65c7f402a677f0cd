//! Damaged ELF files. The core must accept just those that `loader` accepts, load exactly the bytes
//! that it expects, and leak nothing either way.

use std::time::Duration;

use fastrand::Rng;

use super::random::program;
use super::rounds::{self, Tally};
use super::{Command, Step, World};
use crate::sim::field::*;
use crate::sim::{Computer, EVERY_DEFERRAL, Elf, PAGE, USERTOP, patch};

#[test]
fn damaged_files_get_the_same_verdict() {
    let tally = rounds::quick(5000, round);
    assert!(tally.is_mixed(), "lopsided: {tally:?}");
}

#[test]
#[ignore = "the long form"]
fn a_million_files() {
    rounds::long("ELF fuzzing", 1_000_000, Duration::from_secs(120), round);
}

fn round(rng: &mut Rng, tally: &mut Tally) {
    // On the course's map two of the largest programs fit at once.
    let computer = Computer::new(350, EVERY_DEFERRAL[rng.usize(..4)]);
    let mut world = World::new(&computer);
    world.step(0, Step::Spawn);
    for _ in 0..1000 {
        let most_segments = if rng.u32(..4) == 0 { 10 } else { 2 };
        let elf = program(rng, most_segments);
        let mut file = elf.bytes();
        for _ in 0..rng.u32(1..=2) {
            damage(rng, &elf, &mut file);
        }
        match rng.u32(..20) {
            0 => file.truncate(rng.usize(..file.len())),
            1 => _ = file.pop(),
            _ => {}
        }
        tally.count(world.step(0, Step::Exec(Command::new(file))));
    }
    world.clear();
}

fn damage(rng: &mut Rng, elf: &Elf, file: &mut [u8]) {
    let in_header = [CLASS, TYPE, ENTRY, PHOFF, SHOFF, PHENTSIZE, PHNUM, SHENTSIZE, SHNUM];
    let in_segment = [P_TYPE, P_OFFSET, P_VADDR, P_FILESZ, P_MEMSZ, P_FLAGS];
    let field = match rng.u32(..4) {
        0 => return file[rng.usize(..52 + 32 * elf.segments.len())] ^= 1 << rng.u32(..8),
        1 => rng.choice(in_header).unwrap(),
        _ => of_segment(rng.usize(..elf.segments.len()), rng.choice(in_segment).unwrap()),
    };

    let segment = rng.choice(&elf.segments).unwrap();
    let (start, size) = (segment.address, segment.memory_size);
    let edges = [
        0,
        2,
        PAGE,
        USERTOP,
        1 << 31,
        file.len() as u32,
        file.len() as u32 - segment.file_size,
        start,
        size,
        start + size,
        start.wrapping_neg(),
        USERTOP.wrapping_sub(start),
        (USERTOP - 5 * PAGE).wrapping_sub(start),
        (USERTOP - 5 * PAGE).wrapping_sub(size),
        rng.u32(..USERTOP),
        rng.u32(..),
    ];
    patch(file, field, rng.choice(edges).unwrap().wrapping_add_signed(rng.i32(-1..=1)));
}
