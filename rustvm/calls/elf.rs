//! Reads an ELF file's headers and decides whether it can run here. Anyone can write such a file,
//! so every number in it is checked before it is used.

use elf::abi::{EI_NIDENT, EM_386, ET_EXEC, PF_W, PT_INTERP, PT_LOAD};
use elf::endian::LittleEndian;
use elf::file::{Class, ELF32_EHDR_TAILSIZE, FileHeader, parse_ident};
use elf::parse::ParseAt;
use elf::segment::ProgramHeader;

use crate::base::{Error, File, Result, UserAddr, UserRange};

/// Linkers write two to four. The limit keeps the list on the kernel's stack.
pub const MAX_SEGMENTS: usize = 8;
const PROGRAM_HEADER_SIZE: u16 = 32;

/// A part of the program: `file_size` bytes from `offset`, then zeros to the end of `memory`.
#[derive(Clone, Copy)]
pub struct Segment {
    pub memory: UserRange,
    pub offset: u32,
    pub file_size: u32,
    pub writable: bool,
}

impl Segment {
    /// The part of `memory` that comes from the file.
    pub fn in_file(&self) -> UserRange {
        self.memory.start().until(UserAddr::nearest(self.memory.start().get() + self.file_size))
    }
}

/// Segments that lie in user space and do not overlap, one of which holds the entry point.
pub struct Program {
    pub entry: u32,
    segments: [Segment; MAX_SEGMENTS],
    count: usize,
}

impl Program {
    pub fn read(file: &impl File) -> Result<Self> {
        let header = read_file_header(file)?;
        let unused = Segment { memory: UserRange::EMPTY, offset: 0, file_size: 0, writable: false };
        let mut program = Self { entry: narrow(header.e_entry)?, segments: [unused; _], count: 0 };

        for index in 0..u64::from(header.e_phnum) {
            let mut bytes = [0; PROGRAM_HEADER_SIZE as usize];
            file.read(narrow(header.e_phoff + index * bytes.len() as u64)?, &mut bytes)?;
            let segment = ProgramHeader::parse_at(LittleEndian, Class::ELF32, &mut 0, &bytes);
            let segment = segment.map_err(bad)?;
            // There is no dynamic linker to run.
            require(segment.p_type != PT_INTERP)?;
            if segment.p_type == PT_LOAD {
                program.add(&segment)?;
            }
        }

        let entry = UserRange::new(program.entry, 1).map_err(bad)?;
        require(program.segments().iter().any(|segment| segment.memory.overlaps(entry)))?;
        Ok(program)
    }

    pub fn segments(&self) -> &[Segment] {
        &self.segments[..self.count]
    }

    fn add(&mut self, header: &ProgramHeader) -> Result<()> {
        require(header.p_filesz <= header.p_memsz)?;
        // A linker script can leave an empty segment at any address.
        if header.p_memsz == 0 {
            return Ok(());
        }
        // A segment in page 0 is refused here, which is why programs are linked at 0x1000.
        let memory =
            UserRange::new(narrow(header.p_vaddr)?, narrow(header.p_memsz)?).map_err(bad)?;
        require(!self.segments().iter().any(|other| other.memory.overlaps(memory)))?;

        *self.segments.get_mut(self.count).ok_or(Error::BadProgram)? = Segment {
            memory,
            offset: narrow(header.p_offset)?,
            file_size: narrow(header.p_filesz)?,
            writable: header.p_flags & PF_W != 0,
        };
        self.count += 1;
        Ok(())
    }
}

fn read_file_header(file: &impl File) -> Result<FileHeader<LittleEndian>> {
    let mut bytes = [0; EI_NIDENT + ELF32_EHDR_TAILSIZE];
    file.read(0, &mut bytes)?;
    let (ident, tail) = bytes.split_at(EI_NIDENT);
    let header = FileHeader::parse_tail(parse_ident(ident).map_err(bad)?, tail).map_err(bad)?;

    require(header.class == Class::ELF32 && header.e_machine == EM_386)?;
    require(header.e_type == ET_EXEC && header.e_phentsize == PROGRAM_HEADER_SIZE)?;

    // Section headers are of no use here, but they come last: a cut anywhere takes their end.
    let sections = u64::from(header.e_shnum) * u64::from(header.e_shentsize);
    if sections > 0 {
        file.read(narrow(header.e_shoff + sections - 1)?, &mut [0])?;
    }
    Ok(header)
}

fn require(condition: bool) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::BadProgram) }
}

/// The `elf` crate widens every field to 64 bits.
fn narrow(value: u64) -> Result<u32> {
    value.try_into().map_err(bad)
}

fn bad<E>(_: E) -> Error {
    Error::BadProgram
}
