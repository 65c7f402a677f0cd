//! The text of each error, and the names that earlier releases used.

use std::sync::atomic::Ordering::Relaxed;

use rustvm::{Access, Error};

use crate::sim::Computer;

#[test]
fn each_error_says_what_it_is() {
    for (error, text) in [
        (Error::NoMemory, "out of memory"),
        (Error::BadAddress, "bad address"),
        (Error::NoRoom, "no room in the address space"),
        (Error::BadNumber, "no such number or flag"),
        (Error::TooLong, "strings or arguments too long"),
        (Error::BadProgram, "not a program that can run here"),
    ] {
        assert_eq!(Box::<dyn std::error::Error>::from(error).to_string(), text);
    }
}

#[test]
fn a_space_and_a_vm_can_be_printed() {
    let computer = Computer::roomy();
    assert!(format!("{:x?}", *computer.with_heap(0x1234)).contains("heap_end: 1234"));
    assert!(format!("{:?}", *computer).contains(&format!("{:?}", computer.kernel_directory())));
}

#[test]
fn the_earlier_names_do_what_the_new_ones_do() {
    let computer = Computer::roomy();
    computer.overcommit(true);
    let (machine, mut process) = (computer.machine(), computer.with_heap(0x3000));
    machine.has_threads.store(true, Relaxed);
    assert_eq!((process.is_shared(), process.starved_at()), (false, None));
    process.share(&machine.threads[1]).unwrap();
    assert!(process.is_shared() && process.has_threads());
    assert_eq!(process.name_word(0x1004).unwrap(), process.futex_key(0x1004).unwrap());
    computer.leave(0);
    assert_eq!(process.fault(0x2001, Access::Read), Err(Error::NoMemory));
    assert_eq!(process.starved_at(), Some(0x2000));
}
