//! `debug!` prints a line from anywhere in the library. It takes the arguments of `println!`:
//!
//! ```text
//! debug!("fault at {address:#x}");
//! ```
//!
//! Use it while you look for a bug, and then take it out again. A library that does not use it has
//! no code for it, and needs neither the kernel's `cprintf` nor the host's `std`.

#![allow(unused_macros)]

/// In a kernel, the line goes to the console.
#[cfg(feature = "kernel")]
macro_rules! debug {
    ($($arguments:tt)*) => {
        $crate::ffi::print_line(format_args!($($arguments)*))
    };
}

/// On the host it goes to standard error, which a test shows if it fails.
#[cfg(not(feature = "kernel"))]
macro_rules! debug {
    ($($arguments:tt)*) => {{
        extern crate std;
        std::eprintln!($($arguments)*)
    }};
}
