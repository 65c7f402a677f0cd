//! Says why an access is forbidden.

use core::ffi::CStr;

use super::NO_RETURN_ADDRESS;
use crate::base::{Access, Machine, UserPage};
use crate::contract::RUSTVM_USER_BASE;
use crate::regions::{Attributes, Kind};
use crate::space::Space;

/// The ways in which an access can be forbidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
            Self::Kernel if eip == NO_RETURN_ADDRESS => c"return from main without exit",
            Self::Kernel => {
                by_access(c"kernel address read", c"kernel address write", c"kernel address call")
            }
        }
    }
}

impl<M: Machine> Space<'_, M> {
    /// Why `fault` refused an access to this address.
    pub fn violation(&self, address: u32) -> Violation {
        classify(address, self.attributes_at(address))
    }

    /// The words for the console. Unlike `Violation::name`, they tell a page that has no rights at
    /// all from one that is read-only.
    pub fn fault_name(&self, address: u32, access: Access, eip: u32) -> &'static CStr {
        let attributes = self.attributes_at(address);
        match classify(address, attributes) {
            Violation::ReadOnly if attributes.is_some_and(|it| it.rights.is_empty()) => {
                c"access to protected memory"
            }
            _ if eip == NO_RETURN_ADDRESS && self.has_threads() => {
                c"return from a thread without exit"
            }
            violation => violation.name(access, address, eip),
        }
    }

    fn attributes_at(&self, address: u32) -> Option<Attributes> {
        UserPage::containing(address).ok().map(|page| self.lock().attributes(page))
    }
}

fn classify(address: u32, attributes: Option<Attributes>) -> Violation {
    match attributes.map(|attributes| attributes.kind) {
        None if address < RUSTVM_USER_BASE => Violation::NullPointer,
        None => Violation::Kernel,
        Some(Kind::Gap) => Violation::Unmapped,
        Some(Kind::Guard) => Violation::StackOverflow,
        Some(Kind::Text | Kind::Data | Kind::Stack | Kind::Heap) => Violation::ReadOnly,
        Some(Kind::SharedPage | Kind::PrivateMap | Kind::SharedMap | Kind::FileMap) => {
            Violation::ReadOnly
        }
    }
}
