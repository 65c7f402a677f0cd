//! Writes ELF files, by the layout in the System V ABI.

use super::{PAGE, pattern};

/// Where each field lies, and its size in bytes.
pub mod field {
    pub type Field = (usize, usize);

    pub const MAGIC: Field = (0, 4);
    pub const CLASS: Field = (4, 1);
    pub const BYTE_ORDER: Field = (5, 1);
    pub const VERSION: Field = (6, 1);
    pub const TYPE: Field = (16, 2);
    pub const MACHINE: Field = (18, 2);
    pub const ENTRY: Field = (24, 4);
    pub const PHOFF: Field = (28, 4);
    pub const SHOFF: Field = (32, 4);
    pub const PHENTSIZE: Field = (42, 2);
    pub const PHNUM: Field = (44, 2);
    pub const SHENTSIZE: Field = (46, 2);
    pub const SHNUM: Field = (48, 2);

    // These count from the start of a program header.
    pub const P_TYPE: Field = (0, 4);
    pub const P_OFFSET: Field = (4, 4);
    pub const P_VADDR: Field = (8, 4);
    pub const P_FILESZ: Field = (16, 4);
    pub const P_MEMSZ: Field = (20, 4);
    pub const P_FLAGS: Field = (24, 4);

    /// A field of one program header, in a file that `Elf` wrote.
    pub fn of_segment(index: usize, (offset, size): Field) -> Field {
        (52 + 32 * index + offset, size)
    }
}

pub fn patch(file: &mut [u8], (offset, size): field::Field, value: u32) {
    file[offset..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
}

#[derive(Clone, Copy)]
pub struct Segment {
    pub address: u32,
    pub file_size: u32,
    pub memory_size: u32,
    pub writable: bool,
}

impl Segment {
    pub fn text(address: u32, size: u32) -> Self {
        Self { address, file_size: size, memory_size: size, writable: false }
    }

    pub fn data(address: u32, file_size: u32, memory_size: u32) -> Self {
        Self { address, file_size, memory_size, writable: true }
    }

    /// Its bytes in the file.
    pub fn contents(&self) -> Vec<u8> {
        pattern(self.address % 239, self.file_size)
    }
}

pub struct Elf {
    pub entry: u32,
    pub segments: Vec<Segment>,
    /// How many section headers end the file.
    pub sections: u32,
}

impl Elf {
    /// A program that starts at its first segment.
    pub fn new(segments: &[Segment]) -> Self {
        Self { entry: segments[0].address, segments: segments.to_vec(), sections: 0 }
    }

    /// Text at 0x1000, data at 0x3000 with bss up to 0x5100, the guard at 0x6000, the stack from
    /// 0x7000 and the heap from 0xB000.
    pub fn typical() -> Self {
        Self::new(&[Segment::text(PAGE, 0x1800), Segment::data(3 * PAGE, 0x100, 0x2100)])
    }

    pub fn bytes(&self) -> Vec<u8> {
        use field::*;

        let mut file = vec![0; 52 + 32 * self.segments.len()];
        for (index, segment) in self.segments.iter().enumerate() {
            for (field, value) in [
                (P_TYPE, 1),
                (P_OFFSET, file.len() as u32),
                (P_VADDR, segment.address),
                (P_FILESZ, segment.file_size),
                (P_MEMSZ, segment.memory_size),
                (P_FLAGS, if segment.writable { 6 } else { 5 }),
            ] {
                patch(&mut file, of_segment(index, field), value);
            }
            file.extend(segment.contents());
        }
        for (field, value) in [
            (MAGIC, u32::from_le_bytes(*b"\x7FELF")),
            (CLASS, 1),
            (BYTE_ORDER, 1),
            (VERSION, 1),
            (TYPE, 2),
            (MACHINE, 3),
            (ENTRY, self.entry),
            (PHOFF, 52),
            (SHOFF, if self.sections > 0 { file.len() as u32 } else { 0 }),
            (PHENTSIZE, 32),
            (PHNUM, self.segments.len() as u32),
            (SHENTSIZE, 40),
            (SHNUM, self.sections),
        ] {
            patch(&mut file, field, value);
        }
        file.resize(file.len() + 40 * self.sections as usize, 0);
        file
    }
}
