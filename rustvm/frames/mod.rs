//! Physical memory, a frame at a time. This layer knows nothing of page tables or processes.

mod fresh;
mod pool;

pub use fresh::Fresh;
pub use pool::{Claim, Pool, Usage};
