//! What the safe core needs from the world. The kernel supplies the real thing in `ffi`, and the
//! host tests a simulation.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::{Frame, PhysAddr, Result, UserPage};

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

    // Only a machine that maps files needs these. They may sleep: the core holds no lock.

    /// Reads a page of a file into a frame, as far as the file goes.
    fn read_page(&self, _file: u32, _offset: u32, _to: Frame) {}
    /// Writes a frame to a page of a file, but not past the file's end.
    fn write_page(&self, _file: u32, _offset: u32, _from: Frame) {}
    /// Adds to the count of a file's pages in shared maps. The file must last while any is left.
    fn count_pages(&self, _file: u32, _change: i32) {}

    // Only a machine that shares spaces needs these.

    /// The calling thread's words.
    fn thread(&self) -> Option<&Thread> {
        None
    }
    /// Does `flush_all` on every other CPU, and waits. It must work whatever locks they wait for.
    fn flush_others(&self, _directory: Frame) {}
    /// Lets another thread finish with a file. It may sleep.
    fn wait_for_file(&self) {
        self.pause();
    }
}

/// A program on disk. Reading may sleep, so the core never does it under its lock. A read that
/// would pass the end of the file is [`crate::Error::BadProgram`].
pub trait File {
    /// Fills `to` from the file.
    fn read(&self, offset: u32, to: &mut [u8]) -> Result<()>;
    /// Reads straight into a frame.
    fn load(&self, offset: u32, to: PhysAddr, size: u32) -> Result<()>;
}
