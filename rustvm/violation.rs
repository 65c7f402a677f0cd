//! Says why an access is forbidden.

use core::ffi::CStr;

use crate::contract::RUSTVM_USER_BASE;
use crate::region::Kind;
use crate::{Access, Machine, Space, UserPage};

/// The return address that `main` finds. Nothing that a process can reach is mapped there.
pub const RETURN_FROM_MAIN: u32 = u32::MAX;

/// The ways in which an access can be forbidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// It fell in page 0.
    NullPointer,
    /// It fell in the guard page.
    StackOverflow,
    /// It fell in a page without the right for it, such as a write to text.
    ReadOnly,
    /// It fell in user space, where the process has nothing.
    Unmapped,
    /// It fell at or above `USERTOP`.
    Kernel,
}

impl Violation {
    /// The words for the console. A fault at the instruction pointer itself is a call or jump.
    pub fn name(self, access: Access, address: u32, eip: u32) -> &'static CStr {
        let by_access = |read, write, call| match access {
            Access::Write => write,
            Access::Read if address == eip => call,
            Access::Read => read,
        };
        match self {
            Self::StackOverflow => c"stack overflow",
            Self::ReadOnly => c"write to read-only memory",
            Self::NullPointer => {
                by_access(c"null pointer read", c"null pointer write", c"null pointer call")
            }
            Self::Unmapped => by_access(
                c"unmapped address read",
                c"unmapped address write",
                c"unmapped address call",
            ),
            Self::Kernel if eip == RETURN_FROM_MAIN => c"return from main without exit",
            Self::Kernel => {
                by_access(c"kernel address read", c"kernel address write", c"kernel address call")
            }
        }
    }
}

impl<M: Machine> Space<'_, M> {
    /// Why `fault` refused an access to this address.
    pub fn violation(&self, address: u32) -> Violation {
        let _turn = self.take_turn();
        self.classify(address)
    }

    fn classify(&self, address: u32) -> Violation {
        match UserPage::containing(address).map(|page| self.contents(page).kind()) {
            Ok(Kind::GUARD) => Violation::StackOverflow,
            Ok(Kind::GAP) => Violation::Unmapped,
            Ok(_) => Violation::ReadOnly,
            Err(_) if address < RUSTVM_USER_BASE => Violation::NullPointer,
            Err(_) => Violation::Kernel,
        }
    }

    /// The words for the console. Unlike `Violation::name`, they tell a page that has no rights at
    /// all from one that is read-only.
    pub fn fault_name(&self, address: u32, access: Access, eip: u32) -> &'static CStr {
        let _turn = self.take_turn();
        let is_closed = |page| self.contents(page).rights().is_empty();
        match self.classify(address) {
            Violation::ReadOnly if UserPage::containing(address).is_ok_and(is_closed) => {
                c"access to protected memory"
            }
            _ if eip == RETURN_FROM_MAIN && self.is_shared() => {
                c"return from a thread without exit"
            }
            violation => violation.name(access, address, eip),
        }
    }
}
