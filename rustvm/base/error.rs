//! The ways in which an operation can be refused.

use core::fmt;

/// Why an operation was refused. A refused operation has changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Error {
    /// Too few frames are both free and unreserved.
    NoMemory,
    /// The address, or some byte of the range, may not be used that way.
    BadAddress,
    /// There is no room among the addresses, or for another region or mapped file.
    NoRoom,
    /// There is no shared page with that number, or no such flag.
    BadNumber,
    /// The strings or arguments do not fit.
    TooLong,
    /// The file is cut short, or is not a program that can run here.
    BadProgram,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::NoMemory => "out of memory",
            Self::BadAddress => "bad address",
            Self::NoRoom => "no room in the address space",
            Self::BadNumber => "no such number or flag",
            Self::TooLong => "strings or arguments too long",
            Self::BadProgram => "not a program that can run here",
        })
    }
}

impl core::error::Error for Error {}

/// The outcome of an operation that can be refused.
pub type Result<T> = core::result::Result<T, Error>;
