//! A frame on its way from the pool to its first use.

#![expect(clippy::disallowed_methods, reason = "whole frames are filled here, and nowhere else")]

use crate::base::{Frame, Machine, PAGE_SIZE};

/// A frame that has just left the pool, and still holds somebody's old bytes. Nobody else can reach
/// it, so it can be filled without a lock. Filling it is the only way to learn which frame it is.
#[must_use]
pub struct Fresh(pub(super) Frame);

impl Fresh {
    pub fn zeroed(self, machine: &impl Machine) -> Frame {
        machine.zero(self.0);
        self.0
    }

    pub fn copy_of(self, original: Frame, machine: &impl Machine) -> Frame {
        machine.copy(self.0, original);
        self.0
    }

    /// The first `size` bytes of another frame, and then zeros.
    pub fn padded_copy_of(self, original: Frame, size: u32, machine: &impl Machine) -> Frame {
        if size == PAGE_SIZE {
            return self.copy_of(original, machine);
        }
        let frame = self.zeroed(machine);
        let whole_words = size.next_multiple_of(4);
        machine.copy_start(frame, original, whole_words);
        machine.write(frame.at(size), &[0; 3][..(whole_words - size) as usize]);
        frame
    }

    /// For a frame that no process will see, and whose first `size` bytes are all that matter.
    pub fn start_of(self, original: Frame, size: u32, machine: &impl Machine) -> Frame {
        machine.copy_start(self.0, original, size);
        self.0
    }

    /// For a frame that no process will see until all of it has been written.
    pub fn unfilled(self) -> Frame {
        self.0
    }
}
