//! A second opinion on ELF files. It has the whole file at hand, counts in 64 bits so that nothing
//! wraps, and uses no ELF library.

use crate::sim::field::*;
use crate::sim::{PAGE, USERTOP};

pub struct Program<'f> {
    pub entry: u32,
    pub parts: Vec<Part<'f>>,
}

/// `bytes` at `start`, and then zeros up to `end`.
pub struct Part<'f> {
    pub start: u32,
    pub end: u32,
    pub bytes: &'f [u8],
    pub writable: bool,
}

/// The program in a file, if it is one that may run.
pub fn parse(file: &[u8]) -> Option<Program<'_>> {
    let header = file.get(..52)?;
    let fixed =
        [(CLASS, 1), (BYTE_ORDER, 1), (VERSION, 1), (TYPE, 2), (MACHINE, 3), (PHENTSIZE, 32)];
    require(header.starts_with(b"\x7FELF"))?;
    require(fixed.iter().all(|&(field, value)| get(header, field) == value))?;
    let sections = get(header, SHNUM) * get(header, SHENTSIZE);
    require(sections == 0 || slice(file, get(header, SHOFF), sections).is_some())?;

    let mut parts: Vec<Part> = Vec::new();
    for entry in slice(file, get(header, PHOFF), get(header, PHNUM) * 32)?.chunks(32) {
        let [kind, offset, start, file_size, size, flags] =
            [P_TYPE, P_OFFSET, P_VADDR, P_FILESZ, P_MEMSZ, P_FLAGS].map(|field| get(entry, field));
        let (is_loaded, names_an_interpreter) = (kind == 1, kind == 3);
        require(!names_an_interpreter)?;
        if !is_loaded || (size == 0 && file_size == 0) {
            continue;
        }
        require(file_size <= size && start >= PAGE.into() && start + size <= USERTOP.into())?;
        let bytes = if file_size == 0 { &[] } else { slice(file, offset, file_size)? };
        let (start, end) = (start as u32, (start + size) as u32);
        require(parts.iter().all(|other| other.end <= start || end <= other.start))?;
        parts.push(Part { start, end, bytes, writable: flags & 2 != 0 });
    }

    let entry = get(header, ENTRY) as u32;
    require(parts.len() <= 8 && parts.iter().any(|part| (part.start..part.end).contains(&entry)))?;
    Some(Program { entry, parts })
}

fn get(bytes: &[u8], (offset, size): Field) -> u64 {
    bytes[offset..][..size].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn slice(file: &[u8], offset: u64, size: u64) -> Option<&[u8]> {
    file.get(usize::try_from(offset).ok()?..usize::try_from(offset + size).ok()?)
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
