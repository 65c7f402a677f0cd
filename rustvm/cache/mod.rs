//! The page cache gives a file that is mapped one set of frames. Every shared map of the file uses
//! those frames, and so do the kernel's `read`, `write` and `exec`, which is why they all agree.
//!
//! A page is in the cache exactly as long as some map covers it, or it waits to be written back.
//! This layer is only the index, and never sleeps. `vm/files.rs` moves pages to and from the disk.
//!
//! ```text
//! files[id] --> chunk --> chunk       each chunk is one frame, and lists about 200 pages
//!                 |
//!                 +-- page: its frame, how many maps cover it, whether it is dirty
//! ```

mod chunk;
mod files;

pub use chunk::CachedPage;
pub use files::{FileId, FilePages, MOST_FILES, PageCache};
