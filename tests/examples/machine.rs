// The machine that the examples in rustvm's documentation run on: 1 MiB of RAM, and no TLB.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustvm::{Deferred, Frame, Machine, PAGE_SIZE, PhysAddr, Table, UserPage, Vm};

const END: u32 = rustvm::contract::RUSTVM_PHYS_TOP;
const START: u32 = END - 256 * PAGE_SIZE;

struct Toy(Vec<Table>);

fn boot() -> Box<Vm<Toy>> {
    let ram = (0..256).map(|_| [const { AtomicU32::new(0) }; 1024]).collect();
    let vm = Box::new(Vm::new(Toy(ram)));
    vm.init(START..END);
    vm.map_kernel(0);
    vm.defer(Deferred::all());
    vm
}

impl Toy {
    /// The word that holds a byte, and how far up the word that byte lies.
    fn word(&self, address: u32) -> (&AtomicU32, u32) {
        (&self.0.as_flattened()[(address - START) as usize / 4], address % 4 * 8)
    }
}

impl Machine for Toy {
    fn table(&self, frame: Frame) -> &Table {
        &self.0[((frame.start().get() - START) / PAGE_SIZE) as usize]
    }

    fn read(&self, from: PhysAddr, to: &mut [u8]) {
        for (byte, (word, shift)) in to.iter_mut().zip((from.get()..).map(|at| self.word(at))) {
            *byte = (word.load(Relaxed) >> shift) as u8;
        }
    }

    fn write(&self, to: PhysAddr, from: &[u8]) {
        for (&byte, (word, shift)) in from.iter().zip((to.get()..).map(|at| self.word(at))) {
            word.store(word.load(Relaxed) & !(0xFF << shift) | u32::from(byte) << shift, Relaxed);
        }
    }

    fn zero(&self, frame: Frame) {
        self.write(frame.start(), &[0; PAGE_SIZE as usize]);
    }

    fn copy(&self, to: Frame, from: Frame) {
        let mut bytes = [0; PAGE_SIZE as usize];
        self.read(from.start(), &mut bytes);
        self.write(to.start(), &bytes);
    }

    fn flush_page(&self, _: Frame, _: UserPage) {}
    fn flush_all(&self, _: Frame) {}
    fn mask_interrupts(&self) {}
    fn unmask_interrupts(&self) {}
}
