//! The same steps, each done while its space has a second thread. That must change no outcome.
//! `tests/races` has the two at work together.

use std::sync::atomic::Ordering::Relaxed;

use super::{Step, World};
use crate::sim::{Computer, SCRATCH_FRAMES};

/// The frames that a second thread costs. They are kept from the reference.
fn set_aside(computer: &Computer) -> Vec<rustvm::Frame> {
    (0..=SCRATCH_FRAMES).map(|_| computer.lend_frame().unwrap()).collect()
}

impl<'c> World<'c> {
    pub fn with_threads(computer: &'c Computer) -> Self {
        computer.machine().has_threads.store(true, Relaxed);
        let frames = set_aside(computer);
        let mut world = Self::new(computer);
        world.for_threads = frames;
        world
    }

    pub(super) fn apply_with_threads(&mut self, who: usize, step: Step) -> bool {
        let (computer, machine) = (self.computer, self.computer.machine());
        match step {
            Step::Defer(_) => return false,
            Step::Spawn | Step::Exec(_) | Step::Exit | Step::Free | Step::TakeBack => {
                return self.apply(who, step);
            }
            _ => self
                .for_threads
                .drain(..)
                .for_each(|frame| computer.take_back_frame(frame).unwrap()),
        }
        self.processes[who].add_thread(&machine.threads[1]).unwrap();
        machine.is_newcomer.store(true, Relaxed);
        let allowed = self.apply(who, step);

        self.processes[who].exit();
        machine.is_newcomer.store(false, Relaxed);
        assert!(self.processes[who].has_threads());
        self.apply(who, Step::ForgetStrings);
        assert!(!self.processes[who].has_threads());
        self.for_threads = set_aside(computer);
        allowed
    }
}
