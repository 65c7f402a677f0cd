//! Physical memory: the frames just under `PHYSTOP`.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rustvm::{Frame, Table};

use super::{PAGE, PHYSTOP};

/// As a page-table entry this is present, writable and open to users, and it has no zero byte.
const JUNK: u32 = 0xDEAD_BE67;

pub struct Ram {
    words: Vec<AtomicU32>,
    stamps: Vec<AtomicU64>,
    last_stamp: AtomicU64,
}

impl Ram {
    pub fn new(frames: u32) -> Self {
        Self {
            words: (0..frames * PAGE / 4).map(|_| AtomicU32::new(JUNK)).collect(),
            stamps: (1..=frames.into()).map(AtomicU64::new).collect(),
            last_stamp: AtomicU64::new(frames.into()),
        }
    }

    pub fn start(&self) -> u32 {
        PHYSTOP - self.stamps.len() as u32 * PAGE
    }

    pub fn frames(&self) -> impl ExactSizeIterator<Item = Frame> + use<> {
        (self.start()..PHYSTOP).step_by(PAGE as usize).map(Frame::containing)
    }

    /// The position in `frames` of the frame that holds an address.
    pub fn index(&self, address: u32) -> usize {
        assert!(self.start() <= address && address < PHYSTOP, "{address:#x} is not the pool's");
        ((address - self.start()) / PAGE) as usize
    }

    /// Names one state of one frame, so that bytes which were checked need not be checked again.
    pub fn stamp(&self, address: u32) -> u64 {
        self.stamps[self.index(address)].load(Relaxed)
    }

    /// Goes up each time a frame is handed out to be written.
    pub fn changes(&self) -> u64 {
        self.last_stamp.load(Relaxed)
    }

    /// The frame that holds an address, to be read.
    pub fn words(&self, address: u32) -> &Table {
        &self.words.as_chunks().0[self.index(address)]
    }

    /// The same, to be written.
    pub fn words_to_change(&self, address: u32) -> &Table {
        self.stamps[self.index(address)].store(self.last_stamp.fetch_add(1, Relaxed) + 1, Relaxed);
        self.words(address)
    }

    pub fn read(&self, address: u32, to: &mut [u8]) {
        let (words, start) = (self.words(address), offset_of_run(address, to.len()));
        for (at, byte) in (start..).zip(to) {
            *byte = words[at / 4].load(Relaxed).to_le_bytes()[at % 4];
        }
    }

    pub fn write(&self, address: u32, from: &[u8]) {
        let (words, start) = (self.words_to_change(address), offset_of_run(address, from.len()));
        for (at, &byte) in (start..).zip(from) {
            let shift = at % 4 * 8;
            let others = words[at / 4].load(Relaxed) & !(0xFF << shift);
            words[at / 4].store(others | u32::from(byte) << shift, Relaxed);
        }
    }

    /// Whether the frame at an address holds exactly these bytes.
    pub fn holds(&self, address: u32, bytes: &[u8; PAGE as usize]) -> bool {
        let mut pairs = self.words(address).iter().zip(bytes.as_chunks().0);
        pairs.all(|(word, &bytes)| word.load(Relaxed) == u32::from_le_bytes(bytes))
    }
}

fn offset_of_run(address: u32, size: usize) -> usize {
    let offset = (address % PAGE) as usize;
    assert!(offset + size <= PAGE as usize, "{size} bytes at {address:#x} cross a frame's end");
    offset
}
