//! The accessed and dirty bits. The model checks them after every step.

use rustvm::{Access, PageUse, Rights};

use crate::sim::{Computer, PAGE, Process};

const NONE: PageUse = PageUse::empty();
const READ: PageUse = PageUse::ACCESSED;
const WRITTEN: PageUse = PageUse::all();

fn bits(process: &mut Process) -> [Option<PageUse>; 4] {
    [1, 2, 3, 4].map(|page| process.page_use(page * PAGE, NONE))
}

#[test]
fn they_say_what_was_done_and_outlast_fork_and_mprotect() {
    let computer = Computer::roomy();
    let mut parent = computer.with_heap(0x5000);
    parent.check(0x2000, 1, Access::Write).unwrap();
    parent.fetch_word(0x3000).unwrap();
    parent.copy_out(0x4000, b"k").unwrap();
    let mut child = parent.fork().unwrap();
    parent.protect(PAGE, 4 * PAGE, Rights::READ).unwrap();
    let expected = [None, Some(NONE), Some(READ), Some(WRITTEN)];
    assert_eq!([bits(&mut parent), bits(&mut child)], [expected; 2]);

    child.write(0x3000, b"c").unwrap();
    assert_eq!([bits(&mut parent)[2], bits(&mut child)[2]], [Some(READ), Some(WRITTEN)]);
}

#[test]
fn a_bit_that_is_cleared_is_set_again_at_the_next_use() {
    let computer = Computer::roomy();
    let mut process = computer.with_heap(0x2000);
    for _ in 0..2 {
        process.write(PAGE, b"x").unwrap();
        let found = [PageUse::DIRTY, READ, NONE].map(|clear| process.page_use(PAGE, clear));
        assert_eq!(found, [WRITTEN, READ, NONE].map(Some));
    }
}
