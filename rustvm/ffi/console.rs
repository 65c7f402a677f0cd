//! The kernel's console, for `debug!`. Unless that is used, the linker drops all of this.

#![allow(dead_code)]

use core::ffi::c_char;
use core::fmt::{self, Write};

// This is not in `rustvm.h`, because a kernel need not have it. A function with a variable number of
// arguments takes them all on the stack, so it needs no `call_kernel`.
unsafe extern "C" {
    fn cprintf(format: *const c_char, ...);
}

/// Collects text, so that another CPU cannot print in the middle of a line that fits.
struct Buffer {
    bytes: [u8; 128],
    length: usize,
}

impl Buffer {
    fn flush(&mut self) {
        self.bytes[self.length] = 0;
        // SAFETY: the format asks for one string, and that ends in a zero.
        unsafe { cprintf(c"%s".as_ptr(), self.bytes.as_ptr()) };
        self.length = 0;
    }
}

impl Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes().filter(|&byte| byte != 0) {
            if self.length == self.bytes.len() - 1 {
                self.flush();
            }
            self.bytes[self.length] = byte;
            self.length += 1;
        }
        Ok(())
    }
}

/// Never inlined, so that the buffer is on the kernel's small stack only while it prints.
#[inline(never)]
pub fn print_line(text: fmt::Arguments) {
    let mut buffer = Buffer { bytes: [0; _], length: 0 };
    _ = writeln!(buffer, "{text}");
    buffer.flush();
}
