//! Runs a scenario once for each order of its CPUs' steps, and checks the accounts afterwards.

use std::mem::ManuallyDrop;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use loom::thread::{Builder, JoinHandle};
use rustvm::{Frame, Space, Vm};

use crate::machine::{ON_DISK, Racing, interleaved, step};

/// A space that a failing test leaves alone, since freeing it could panic again or wait for ever.
pub type Process = ManuallyDrop<Space<'static, Racing>>;
pub type Work = Box<dyn FnOnce() + Send>;

const STACK_SIZE: usize = 1 << 16;
/// What another process keeps in a frame that has just been freed.
const SECRET: u32 = 0x5EC2E7;

/// One run's machine. What it is given to `keep` is freed when the run ends.
pub struct Run {
    pub vm: &'static Vm<Racing>,
    observer: Frame,
    kept: Mutex<Vec<Frame>>,
}

impl Run {
    /// The frames that are free, and how many of those are reserved.
    pub fn accounts(&self) -> (u32, u32) {
        let map = self.vm.describe(|| self.observer);
        (map.free_pages, map.reserved_pages)
    }

    pub fn keep(&self, space: Space<'static, Racing>) -> Process {
        self.kept.lock().unwrap().push(space.directory());
        ManuallyDrop::new(space)
    }

    /// A second handle on a process, for a CPU to take away.
    pub fn handle(&self, process: &Process) -> Process {
        ManuallyDrop::new(Space::from_raw(self.vm, process.directory()))
    }

    /// Does the pieces of work at once, each on its own CPU.
    pub fn race<const N: usize>(&self, cpus: [Work; N]) {
        interleaved(|| cpus.map(spawn).into_iter().for_each(|cpu| cpu.join().unwrap()));
    }
}

/// Uses the frame that was freed last, as another process would.
pub fn reuse_a_frame(vm: &Vm<Racing>) {
    let frame = vm.lend_frame().unwrap();
    let words = [0, 4].map(|offset| vm.machine().word(frame.start().get() + offset));
    words.iter().for_each(|word| word.store(SECRET, Relaxed));
    step();
    let found = words.map(|word| word.load(Relaxed));
    assert_eq!(found, [SECRET; 2], "a frame was written after it was freed");
    vm.take_back_frame(frame).unwrap();
}

fn spawn(work: Work) -> JoinHandle<()> {
    Builder::new().stack_size(STACK_SIZE).spawn(work).unwrap()
}

/// Tries every order in which a CPU that could go on is overtaken at most `preemptions` times.
pub fn explore(preemptions: usize, scenario: fn(&Run)) {
    let vm = Racing::boot();
    let observer = Space::new(vm).unwrap().into_raw();
    let orders = Arc::new(AtomicU32::new(0));
    let counter = orders.clone();

    let mut model = loom::model::Builder::new();
    (model.preemption_bound, model.max_branches) = (Some(preemptions), 10_000);
    model.check(move || {
        counter.fetch_add(1, Relaxed);
        let once = move || {
            let run = Run { vm, observer, kept: Mutex::default() };
            vm.machine().forget(|_, _, _| true);
            vm.machine().disk.iter().for_each(|word| word.store(ON_DISK, Relaxed));
            let before = run.accounts();
            scenario(&run);
            let (free, reserved) = run.accounts();
            assert!(reserved <= free, "{reserved} frames are reserved, and {free} free");
            run.kept.lock().unwrap().iter().for_each(|&space| drop(Space::from_raw(vm, space)));
            assert_eq!(run.accounts(), before, "a frame or a reservation was lost");
            assert_eq!(vm.machine().references.load(Relaxed), 0, "the file was not let go");
        };
        spawn(Box::new(once)).join().unwrap();
    });
    println!("{} orders", orders.load(Relaxed));
    assert!(orders.load(Relaxed) > 10, "the CPUs hardly met");
}
