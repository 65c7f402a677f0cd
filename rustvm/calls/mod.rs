//! The system calls. Each decides whether its arguments are good and where its pages go, and then
//! asks the `space` layer for the change. None touches a page table or a reservation itself.
//!
//! `fork`, `exit` and page faults take no arguments to check, so they are in `space`.

mod clone;
mod elf;
mod exec;
mod mmap;
mod mprotect;
mod pmap;
mod sbrk;
mod shmem;
mod violation;

pub use exec::Image;
pub use mmap::{Map, MappedFile};
#[cfg(feature = "kernel")]
pub use mmap::{only_maps, place};
#[cfg(feature = "kernel")]
pub use mprotect::may_protect;
pub use violation::Violation;

/// The return address that `main` and a thread's function find. Nothing that a process can reach is
/// mapped there.
const NO_RETURN_ADDRESS: u32 = u32::MAX;
