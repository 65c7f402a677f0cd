//! What the safe core needs from the world. The kernel supplies the real thing in `ffi`, and the
//! host tests a simulation.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::{Frame, PhysAddr, Result, UserPage};

/// A frame seen as words. They are atomic because the processor, and other processes, write too.
pub type Table = [AtomicU32; 1024];

/// What the core keeps for each thread. It starts as zeros.
pub type Thread = [AtomicU32; 3];

/// Physical memory, the TLB, the interrupt flag, the files that are mapped, and threads.
///
/// The core names only frames that it took from the pool and still holds, and no run of bytes
/// crosses the end of its frame.
pub trait Machine {
    /// The words of a frame.
    fn table(&self, frame: Frame) -> &Table;
    /// Copies bytes out of a frame.
    fn read(&self, from: PhysAddr, to: &mut [u8]);
    /// Copies bytes into a frame.
    fn write(&self, to: PhysAddr, from: &[u8]);
    /// Fills a frame with zeros.
    fn zero(&self, frame: Frame);
    /// Copies a whole frame.
    fn copy(&self, to: Frame, from: Frame);
    /// Copies the first `size` bytes of a frame, which are whole words.
    fn copy_start(&self, to: Frame, from: Frame, size: u32) {
        let pairs = self.table(to).iter().zip(self.table(from)).take(size as usize / 4);
        pairs.for_each(|(to, from)| to.store(from.load(Relaxed), Relaxed));
    }

    /// Forgets any cached translation of one page under this directory.
    fn flush_page(&self, directory: Frame, page: UserPage);
    /// Forgets every cached translation under this directory.
    fn flush_all(&self, directory: Frame);

    /// Keeps interrupts off this CPU until the matching `unmask_interrupts`. The pairs nest.
    fn mask_interrupts(&self);
    /// Undoes one `mask_interrupts`.
    fn unmask_interrupts(&self);
    /// Whether interrupts are known to be off already, as in a page fault. It only saves a mask.
    fn is_masked(&self) -> bool {
        false
    }
    /// Passes a moment while another CPU finishes something.
    fn pause(&self) {
        core::hint::spin_loop();
    }

    // Only a machine that maps files needs these. They may sleep, unless they say otherwise.

    /// Reads a page of a file from the disk into a frame, as far as the file goes.
    fn read_page(&self, _file: u32, _offset: u32, _to: Frame) {}
    /// Writes a frame to a page of a file on the disk, but not past the file's end.
    fn write_page(&self, _file: u32, _offset: u32, _from: Frame) {}
    /// Adds to the number of references that the page cache has to a file. The file must last while
    /// any is left. A call that adds one is made under the memory lock, and must not sleep.
    fn count_pages(&self, _file: u32, _change: i32) {}

    /// Whether the machine's own reads and writes of a file go through
    /// [`Vm::cached_byte`](crate::Vm::cached_byte). If so, all maps of a file have the same frames.
    /// If not, a write would leave those frames out of date, so each new map reads its own.
    fn uses_page_cache(&self) -> bool {
        false
    }
    /// Takes the lock under which such a machine reads and writes a file. The core holds it around
    /// `read_page` and `write_page`, and never holds two.
    fn lock_file(&self, _file: u32) {}
    /// Undoes `lock_file`.
    fn unlock_file(&self, _file: u32) {}

    // Only a machine with threads needs these.

    /// The calling thread's words.
    fn thread(&self) -> Option<&Thread> {
        None
    }
    /// Does `flush_all` on every other CPU, and waits. It must work whatever locks they wait for.
    fn flush_others(&self, _directory: Frame) {}

    /// The core never calls this. It is here so that a machine which defines it still compiles.
    #[doc(hidden)]
    fn wait_for_file(&self) {}
}

/// Keeps interrupts off this CPU until it is dropped. The holder of a spin lock needs that: if it
/// were preempted, every other CPU that wants the lock would be left spinning.
pub struct InterruptsOff<'m, M: Machine> {
    machine: &'m M,
    were_on: bool,
}

impl<'m, M: Machine> InterruptsOff<'m, M> {
    pub fn new(machine: &'m M) -> Self {
        let were_on = !machine.is_masked();
        if were_on {
            machine.mask_interrupts();
        }
        Self { machine, were_on }
    }
}

impl<M: Machine> Drop for InterruptsOff<'_, M> {
    fn drop(&mut self) {
        if self.were_on {
            self.machine.unmask_interrupts();
        }
    }
}

/// A program on disk. Reading may sleep, so the core never does it under a spin lock.
pub trait File {
    /// Fills `to` from the file.
    ///
    /// # Errors
    /// `BadProgram` if the read would pass the end of the file.
    fn read(&self, offset: u32, to: &mut [u8]) -> Result<()>;

    /// Reads straight into a frame.
    ///
    /// # Errors
    /// As for `read`.
    fn load(&self, offset: u32, to: PhysAddr, size: u32) -> Result<()>;
}
