//! The thin layer between the safe core and a real kernel.
//!
//! `include/rustvm.h` documents the functions that C calls. Each only converts its arguments and its
//! result.

#![allow(unsafe_code, clippy::disallowed_methods)]

mod boot;
mod compat;
mod console;
mod files;
mod hardware;
mod inspection;
mod panic;
mod pointers;
mod proved;
mod spaces;
mod threads;

use core::ffi::c_int;
use core::mem::{self, ManuallyDrop};
use core::ptr;

use crate::contract::{self, RUSTVM_KERNEL_BASE, helper_call_kernel, rustvm_kernel_function};
use crate::{Frame, PhysAddr, Space, Vm};
#[allow(unused_imports, reason = "only `debug!` calls it")]
pub use console::print_line;
use hardware::Hardware;
use {boot::*, compat::*, files::*, inspection::*, pointers::*, spaces::*, threads::*};

// Fails the build if a function of the header is missing, or differs from its declaration.
include!(concat!(env!("OUT_DIR"), "/exports.rs"));

static VM: Vm<Hardware> = Vm::new(Hardware);

/// The header's `rustvm_space`. Rust makes one only from a `Space`, and C has agreed to pass back
/// only those, unfreed, and from one thread at a time unless the space has threads. So a `Handle` that
/// arrives names a live space for the whole call, and no Rust code keeps one for longer.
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

fn status(result: crate::Result<()>) -> c_int {
    result.map_or(-1, |()| 0)
}

/// Calls one of the kernel's functions in the kernel's own calling convention. Each argument is one
/// word, and a function ignores those that it does not take.
///
/// # Safety
/// `function` must be safe to call with these arguments.
unsafe fn call_kernel(function: *const (), arguments: [u32; 4]) -> c_int {
    // SAFETY: a pointer to one function has the size of a pointer to any other.
    let function = unsafe { mem::transmute::<*const (), rustvm_kernel_function>(function) };
    // SAFETY: the caller's promise.
    unsafe { helper_call_kernel(function, arguments.as_ptr()) }
}

/// A pointer, as an argument for `call_kernel`.
fn word<T>(pointer: *mut T) -> u32 {
    pointer.expose_provenance() as u32
}

/// Where the kernel sees a byte of RAM.
fn pointer<T>(address: PhysAddr) -> *mut T {
    ptr::with_exposed_provenance_mut(address.get().wrapping_add(RUSTVM_KERNEL_BASE) as usize)
}

/// The other way round.
fn physical<T>(pointer: *mut T) -> u32 {
    (pointer.addr() as u32).wrapping_sub(RUSTVM_KERNEL_BASE)
}
