//! The thin layer between the safe core and a real kernel. All of the crate's `unsafe` is here.

#![allow(unsafe_code, clippy::disallowed_methods)]

mod abi;
mod hardware;
mod inode;
mod panic;

use core::mem::ManuallyDrop;
use core::ptr;

use crate::contract::RUSTVM_KERNEL_BASE;
use crate::{Frame, PhysAddr, Space, Vm};
use hardware::Hardware;

static VM: Vm<Hardware> = Vm::new(Hardware);

/// The header's `rustvm_space`. Rust makes one only from a `Space`, and C has agreed to pass back
/// only those, unfreed and to one caller at a time. So a `Handle` that arrives names a live space.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Handle(*mut u32);

impl Handle {
    fn new(space: crate::Result<Space<'static, Hardware>>) -> Self {
        Self(space.map_or(ptr::null_mut(), |space| pointer(space.into_raw().start())))
    }

    fn directory(self) -> Frame {
        Frame::containing(physical(self.0))
    }

    /// The space, on loan: C still owns it.
    fn space(self) -> ManuallyDrop<Space<'static, Hardware>> {
        ManuallyDrop::new(Space::from_raw(&VM, self.directory()))
    }
}

/// Where the kernel sees a byte of RAM.
fn pointer<T>(address: PhysAddr) -> *mut T {
    ptr::with_exposed_provenance_mut(address.get().wrapping_add(RUSTVM_KERNEL_BASE) as usize)
}

/// The other way round.
fn physical<T>(pointer: *mut T) -> u32 {
    (pointer.addr() as u32).wrapping_sub(RUSTVM_KERNEL_BASE)
}
