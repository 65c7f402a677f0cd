//! The vocabulary of every other layer. Nothing here keeps any state.

mod address;
mod error;
mod field;
mod machine;

pub use address::{Access, Frame, PAGE_SIZE, PhysAddr, UserAddr, UserPage, UserRange};
pub use error::{Error, Result};
pub use field::{Field, Fields, Word};
pub use machine::{File, InterruptsOff, Machine, Table, Thread};
