//! The calls that few kernels need. `check` is for a buffer on which the kernel must not fault, and
//! `load` and `kernel_address` are the course's `loaduvm` and `uva2ka`. The rest are the names that
//! earlier releases used.

use crate::base::{Access, Error, File, Machine, PhysAddr, Result, Thread, UserAddr, UserRange};
use crate::space::{Space, When};
use crate::uaccess::{check_range, pieces, translate};

impl<M: Machine> Space<'_, M> {
    /// Checks a range as `allows` does, and makes it ready to be used without a fault.
    ///
    /// # Errors
    /// `BadAddress` if the process may not use all of it. `NoMemory` as for `fault`.
    pub fn check(&mut self, address: u32, size: u32, access: Access) -> Result<()> {
        let space = &mut self.lock();
        check_range(space, address, size, access)?;
        for page in UserRange::new(address, size.max(1))?.pages() {
            space.fault_in(page, access, When::Later)?;
        }
        Ok(())
    }

    /// Reads part of a file into user memory.
    ///
    /// # Errors
    /// As for `kernel_address`. `BadProgram` if the file ends early, which leaves a part written.
    pub fn load(&mut self, to: u32, file: &impl File, offset: u32, size: u32) -> Result<()> {
        self.refuse_threads()?;
        offset.checked_add(size).ok_or(Error::BadProgram)?;
        let space = &mut self.lock();
        for (address, part) in pieces(space, to, size as usize, Access::Write)? {
            let to = translate(space, address, Access::Write)?;
            file.load(offset + part.start as u32, to, part.len() as u32)?;
        }
        Ok(())
    }

    /// Where the kernel can write to a byte of this space, up to the end of its page.
    ///
    /// # Errors
    /// As for `copy_out`. `BadAddress` too if the space has threads, since one could take the frame away.
    pub fn kernel_address(&mut self, address: u32) -> Result<PhysAddr> {
        self.refuse_threads()?;
        let space = &mut self.lock();
        check_range(space, address, 1, Access::Write)?;
        translate(space, UserAddr::new(address)?, Access::Write)
    }

    fn refuse_threads(&self) -> Result<()> {
        if self.has_threads() { Err(Error::BadAddress) } else { Ok(()) }
    }
}

#[doc(hidden)]
#[allow(clippy::missing_errors_doc)]
impl<M: Machine> Space<'_, M> {
    pub fn share(&mut self, thread: &Thread) -> Result<()> {
        self.add_thread(thread)
    }

    pub fn is_shared(&self) -> bool {
        self.has_threads()
    }

    pub fn name_word(&mut self, address: u32) -> Result<u64> {
        self.futex_key(address)
    }

    pub fn starved_at(&self) -> Option<u32> {
        self.out_of_memory_at()
    }
}
