//! What each page of a process is for. The page tables say only what has been done about a page so
//! far, so a page that is in a region and has no PTE is *untouched*.
//!
//! This layer is a sorted list and nothing more: it changes no page table, and takes no frame.

mod list;
mod region;

pub use list::RegionList;
pub use region::{Attributes, Backing, Kind, Region, Rights, Sharing};
