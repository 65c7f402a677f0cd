//! From whatever was handed in to a tree that builds: whose it is, where its tree lies, and what
//! must be mended in a copy of it.

mod class;
mod find;
mod formats;
mod identity;
mod mend;
mod names;
mod tidy;
mod unpack;

pub use class::{Class, Input, Submission};
pub use find::{Candidate, Work, is_mits};
pub use identity::{digest, time_saved};
pub use mend::Mender;
pub use names::student_id;
pub use tidy::{compile_library, has_rustvm, tidy};
pub use unpack::{Allowance, unpack};
