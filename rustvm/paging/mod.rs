//! The page tables of 32-bit x86. This layer knows their format, and keeps the reference count of
//! each frame that they map. It does not know what a page is for.
//!
//! ```text
//!  31           22 21           12 11            0
//! | directory index |  table index  |    offset    |   a virtual address
//!         |                 |
//!         v                 v
//!   page directory  -->  page table  -->  frame
//!     1,024 PDEs         1,024 PTEs       4 KiB
//! ```

mod entry;
mod tables;

pub use entry::{Entry, Flags, PageUse, Pde, Pte, TABLE_SPAN};
pub use tables::PageTables;
