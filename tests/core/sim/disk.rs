//! A file, whose reads are counted and can be made to fail.

use std::cell::Cell;

use rustvm::{Error, File, Machine, PhysAddr, Result, Vm};

use super::Sim;

pub struct Disk<'a> {
    machine: &'a Sim,
    bytes: &'a [u8],
    pub reads: Cell<u32>,
    /// Which read fails, counting from 0.
    pub failing_read: Option<u32>,
}

impl<'a> Disk<'a> {
    pub fn new(vm: &'a Vm<Sim>, bytes: &'a [u8]) -> Self {
        Self { machine: vm.machine(), bytes, reads: Cell::new(0), failing_read: None }
    }

    fn part(&self, offset: u32, size: usize) -> Result<&[u8]> {
        assert!(!Sim::interrupts_are_masked(), "a read may sleep, and interrupts are masked");
        if self.failing_read == Some(self.reads.replace(self.reads.get() + 1)) {
            return Err(Error::BadProgram);
        }
        let rest = self.bytes.get(offset as usize..);
        rest.and_then(|rest| rest.get(..size)).ok_or(Error::BadProgram)
    }
}

impl File for Disk<'_> {
    fn read(&self, offset: u32, to: &mut [u8]) -> Result<()> {
        self.part(offset, to.len()).map(|part| to.copy_from_slice(part))
    }

    fn load(&self, offset: u32, to: PhysAddr, size: u32) -> Result<()> {
        self.part(offset, size as usize).map(|part| self.machine.write(to, part))
    }
}
