//! A Rust panic becomes the kernel's: `cpu0: panic: rustvm/frames/pool.rs:42`.

use core::fmt::{self, Write};
use core::panic::PanicInfo;

use super::{call_kernel, word};
use crate::contract;

/// Text that is cut to fit, and so always ends in a zero.
struct Message {
    bytes: [u8; 96],
    length: usize,
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let last = self.bytes.len() - 1;
        for (slot, byte) in self.bytes.iter_mut().take(last).skip(self.length).zip(text.bytes()) {
            *slot = byte;
            self.length += 1;
        }
        Ok(())
    }
}

#[panic_handler]
fn report(info: &PanicInfo) -> ! {
    let mut message = Message { bytes: [0; _], length: 0 };
    if let Some(place) = info.location() {
        _ = write!(message, "{}:{}: {}", place.file(), place.line(), info.message());
    }
    loop {
        // SAFETY: the message ends in a zero, and outlives a call that never returns.
        unsafe { call_kernel(contract::panic as _, [word(message.bytes.as_mut_ptr()), 0, 0, 0]) };
    }
}
