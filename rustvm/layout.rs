//! Where the parts of an address space lie.
//!
//! ```text
//!    USERTOP  ----
//!             shared pages, downward
//!             gap
//!   heap.end  ---- the break                 -+
//!             heap                            |
//! heap.start  ----                            |  An empty entry here is an untouched page,
//!             stack                           |  so memory costs nothing until it is used.
//!      stack  ----                            |
//!             guard page (never mapped)       |
//!             bss                             |
//!      zeros  ----                           -+
//!             text and data                      An empty entry here is a hole.
//!     0x1000  ----
//! ```

use crate::PAGE_SIZE;
use crate::address::{UserAddr, UserRange};

/// The bounds in the picture. All but the break are page boundaries.
#[derive(Clone, Copy)]
pub struct Layout {
    pub zeros: UserAddr,
    pub stack: UserAddr,
    pub heap: UserRange,
}

impl Layout {
    /// No program and no stack. Page 0 stands where the guard page would.
    pub const EMPTY: Self =
        Self { zeros: UserAddr::BASE, stack: UserAddr::BASE, heap: UserRange::EMPTY };

    /// The part of the program whose pages have frames from the start.
    pub fn loaded(self) -> UserRange {
        UserAddr::BASE.until(self.zeros)
    }

    pub fn guard(self) -> UserRange {
        UserAddr::nearest(self.stack.get() - PAGE_SIZE).until(self.stack)
    }

    /// Every page below the break.
    pub fn whole(self) -> UserRange {
        UserAddr::BASE.until(self.heap.end().round_up())
    }
}
