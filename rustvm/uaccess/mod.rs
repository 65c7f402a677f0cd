//! How a system call reaches user memory.
//!
//! `check` decides whether the process may use a range, which the kernel then uses in place. `copy`
//! and `strings` move the bytes themselves, and so work on a space that is not loaded.
//!
//! A check stays true for the whole call, unless another thread changes the space: see
//! `space/scratch.rs`. The bytes may not, since another CPU can write to them. So whatever the kernel
//! decides by is read only once.

mod arguments;
mod check;
mod copy;
mod strings;

pub use check::check_range;
pub use copy::{pieces, translate};

/// The bytes in an `int` or a pointer.
const WORD: u32 = 4;
