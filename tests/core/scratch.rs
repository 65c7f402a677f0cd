//! The scratch tables, on which a system call finishes once its buffer is gone.

use std::sync::atomic::Ordering::Relaxed;

use rustvm::Access;

use crate::sim::{Computer, Mode, PAGE, SPAN, USERTOP};

#[test]
fn every_user_page_but_page_0_is_one_frame_and_it_is_zeros_each_time() {
    let computer = Computer::roomy();
    let (machine, mut process) = (computer.machine(), computer.spawn().unwrap());
    machine.has_threads.store(true, Relaxed);
    process.add_thread(&machine.threads[1]).unwrap();
    for _ in 0..2 {
        let scratch = process.scratch_for(0x5000).unwrap();
        assert_eq!(machine.walk(scratch, 0), None);
        let frame = machine.walk(scratch, PAGE).unwrap().frame();
        let starts = (0..USERTOP).step_by(SPAN as usize).skip(1);
        for at in starts.flat_map(|at| [at - PAGE, at]).chain([PAGE, USERTOP - PAGE]) {
            let entry = machine.walk(scratch, at).unwrap();
            assert!(entry.frame() == frame && entry.allows(Mode::Kernel, Access::Write), "{at:#x}");
            assert!(!entry.allows(Mode::User, Access::Read), "{at:#x}");
        }
        assert!(machine.ram.holds(frame, &[0; _]), "an earlier call's data is still there");
        machine.ram.write(frame + PAGE - 4, b"lost");
    }
}
