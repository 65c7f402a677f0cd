//! The files that can be mapped, and the kernel's own `read` and `write` of them.

use std::ops::Range;
use std::sync::MutexGuard;

use rustvm::{Frame, Machine, Map, MappedFile, Usage};

use super::{Computer, PAGE, Sim, anonymous, pattern};

/// The sizes that the files have at boot. A file's name is its position, counted from 1.
pub const FILE_SIZES: [u32; 4] = [100, 2 * PAGE, 3 * PAGE + 7, 0];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SimFile {
    pub disk: Vec<u8>,
    /// How many references the core has to it.
    pub references: i32,
    /// The number of each page that the core has read, and that it has written back, in order.
    pub reads: Vec<u32>,
    pub write_backs: Vec<u32>,
}

impl SimFile {
    pub fn new(size: u32) -> Self {
        Self { disk: pattern(size, size), ..Self::default() }
    }
}

/// The bytes of a page that lie within a file of this size.
pub fn page_within(size: usize, number: u32) -> Range<usize> {
    let [start, end] = [number, number + 1].map(|it| size.min(it as usize * PAGE as usize));
    start..end
}

impl Sim {
    pub fn file(&self, name: u32) -> MutexGuard<'_, SimFile> {
        self.files[name as usize - 1].lock().unwrap()
    }
}

impl Computer {
    /// `read`. As in the kernel, `deliver` gets the bytes while the file is locked.
    pub fn read_file_to<T>(
        &self,
        name: u32,
        bytes: Range<u32>,
        deliver: impl FnOnce(Vec<u8>) -> T,
    ) -> T {
        let machine = self.machine();
        machine.lock_file(name);
        let size = machine.file(name).disk.len() as u32;
        let bytes = bytes.start.min(size)..bytes.end.min(size);
        let mut data = machine.file(name).disk[bytes.start as usize..bytes.end as usize].to_vec();
        self.each_cached_piece(name, bytes, |at, piece| machine.ram.read(at, &mut data[piece]));
        let outcome = deliver(data);
        machine.unlock_file(name);
        outcome
    }

    /// `write`, at or before the file's end. `fetch` gives the bytes while the file is locked.
    pub fn write_file_from(&self, name: u32, offset: u32, fetch: impl FnOnce() -> Vec<u8>) {
        let machine = self.machine();
        machine.lock_file(name);
        let data = fetch();
        let end = offset + data.len() as u32;
        self.each_cached_piece(name, offset..end, |at, piece| machine.ram.write(at, &data[piece]));
        let disk = &mut machine.file(name).disk;
        disk.resize(disk.len().max(end as usize), 0);
        disk[offset as usize..end as usize].copy_from_slice(&data);
        machine.unlock_file(name);
    }

    pub fn read_file(&self, name: u32, offset: u32, size: u32) -> Vec<u8> {
        self.read_file_to(name, offset..offset + size, |data| data)
    }

    pub fn write_file(&self, name: u32, offset: u32, data: &[u8]) {
        self.write_file_from(name, offset, || data.to_vec());
    }

    /// Gives the physical address of each piece that the page cache has, and its place among `bytes`.
    fn each_cached_piece(
        &self,
        name: u32,
        bytes: Range<u32>,
        mut visit: impl FnMut(u32, Range<usize>),
    ) {
        let mut start = bytes.start;
        while start < bytes.end && self.machine().uses_page_cache() {
            let end = bytes.end.min((start / PAGE + 1) * PAGE);
            if let Some(address) = self.cached_byte(name, start) {
                let usage = self.usage(Frame::containing(address.get()));
                assert!(matches!(usage, Usage::Held(1..)), "a cached page is {usage:?}");
                visit(address.get(), (start - bytes.start) as usize..(end - bytes.start) as usize);
            }
            start = end;
        }
    }
}

/// One of the machine's files as it was at boot, from an offset on.
pub fn file(name: u32, offset: u32) -> Option<MappedFile> {
    Some(MappedFile { name, offset, size: FILE_SIZES[name as usize - 1], is_writable: true })
}

/// A shared map of so many pages of a file, to be read and written, wherever the core puts it.
pub fn shared_file(name: u32, first_page: u32, pages: u32) -> Map {
    Map { is_shared: true, file: file(name, first_page * PAGE), ..anonymous(pages) }
}
