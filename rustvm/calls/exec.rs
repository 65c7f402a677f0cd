//! Turns a program and its arguments into a new address space.
//!
//! The caller's old space plays no part, so on any error the new one is dropped and nothing else
//! has changed.

use super::NO_RETURN_ADDRESS;
use super::elf::{Program, Segment};
use crate::base::{Error, File, Machine, PAGE_SIZE, Result, UserRange};
use crate::contract::{RUSTVM_MAX_ARGS, RUSTVM_STACK_SIZE};
use crate::regions::{Kind, Region, Rights};
use crate::space::{Mappings, Space};
use crate::vm::{Deferred, Vm};

/// A program that is ready to run.
#[derive(Debug)]
pub struct Image<'v, M: Machine> {
    /// Its memory.
    pub space: Space<'v, M>,
    /// The first `eip`.
    pub entry: u32,
    /// The first `esp`.
    pub stack_pointer: u32,
}

impl<M: Machine> Vm<M> {
    /// Loads `file`, to be entered as `main(argc, argv)`. The arguments have no terminators.
    ///
    /// # Errors
    /// `BadProgram` if the file cannot run here, `NoRoom` if it leaves none for a stack, `TooLong` if
    /// the arguments do not fit, and `NoMemory`.
    pub fn exec<'a>(
        &self,
        file: &impl File,
        arguments: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Image<'_, M>> {
        let program = Program::read(file)?;
        let mut space = Space::new(self)?;
        // The space has no threads yet, so this takes no lock, and reading the file may sleep.
        let mut mappings = space.lock();
        let stack = add_stack(&mut mappings, program.segments())?;
        // A page that two segments have in common can be written if either can, so those go first.
        for writable in [true, false] {
            let mut segments = program.segments().iter().filter(|it| it.writable == writable);
            segments.try_for_each(|segment| load_segment(&mut mappings, segment, file))?;
        }
        drop(mappings);
        let stack_pointer = push_arguments(&mut space, stack, arguments)?;
        Ok(Image { space, entry: program.entry, stack_pointer })
    }
}

/// Puts the guard page, the stack and an empty heap above the segments, and returns the stack.
fn add_stack<M: Machine>(space: &mut Mappings<M>, segments: &[Segment]) -> Result<UserRange> {
    let last = segments.iter().map(|segment| segment.memory.end()).max();
    let guard = last.ok_or(Error::BadProgram)?.round_up();
    let stack =
        UserRange::new(guard.get() + PAGE_SIZE, RUSTVM_STACK_SIZE).map_err(|_| Error::NoRoom)?;
    space.add(Region::new(guard.until(stack.start()), Kind::Guard, Rights::empty()), 0)?;
    space.add(Region::new(stack, Kind::Stack, Rights::READ_WRITE), 0)?;
    space.start_heap_above(stack);
    space.populate_unless_deferred(Deferred::ZEROING, stack);
    Ok(stack)
}

fn load_segment<M: Machine>(
    space: &mut Mappings<M>,
    segment: &Segment,
    file: &impl File,
) -> Result<()> {
    // Text cannot wait for a touch, since a child would get no reservation for it. The bss can.
    let (kind, rights, at_once) = match segment.writable {
        true => (Kind::Data, Rights::READ_WRITE, segment.in_file()),
        false => (Kind::Text, Rights::READ, segment.memory),
    };
    // Its first and last pages may be an earlier segment's too.
    let range = segment.memory.whole_pages();
    let gap = space.regions(range).find(|region| region.kind() == Kind::Gap);
    if let Some(gap) = gap {
        space.add(Region::new(gap.range, kind, rights), 0)?;
    }

    for page in at_once.pages() {
        let piece = segment.in_file().within(page.into());
        let pte = match space.pte(page) {
            Some(pte) => pte,
            None => {
                let (fresh, is_overwritten) = (space.allocate_frame()?, piece.size() == PAGE_SIZE);
                let frame =
                    if is_overwritten { fresh.unfilled() } else { fresh.zeroed(space.machine()) };
                space.map_new_frame(page, space.attributes(page), frame)
            }
        };
        if !piece.is_empty() {
            let offset = segment.offset.checked_add(piece.start().get() - at_once.start().get());
            let to = pte.frame().at(piece.start().offset());
            file.load(offset.ok_or(Error::BadProgram)?, to, piece.size())?;
        }
    }
    space.populate_unless_deferred(Deferred::ZEROING, range);
    Ok(())
}

/// Fills the top of the stack as a call of `main` would, and returns the stack pointer.
fn push_arguments<'a, M: Machine>(
    space: &mut Space<M>,
    stack: UserRange,
    arguments: impl IntoIterator<Item = &'a [u8]>,
) -> Result<u32> {
    let bottom = stack.start().get();
    let mut top = stack.end().get();
    let mut claim = |size: usize, alignment: u32| {
        let start = u32::try_from(size).ok().and_then(|size| top.checked_sub(size));
        top = start.filter(|&start| start >= bottom).ok_or(Error::TooLong)?;
        top -= top % alignment;
        Ok(top)
    };

    let mut argv = [[0; 4]; RUSTVM_MAX_ARGS as usize];
    let mut argc = 0;
    for argument in arguments {
        // The last entry is argv's closing null.
        if argc + 1 == argv.len() {
            return Err(Error::TooLong);
        }
        // The stack is all zeros, so the terminator is there already.
        let at = claim(argument.len() + 1, 1)?;
        space.copy_out(at, argument)?;
        argv[argc] = at.to_le_bytes();
        argc += 1;
    }
    let argv = argv[..=argc].as_flattened();
    let argv_at = claim(argv.len(), 4)?;
    space.copy_out(argv_at, argv)?;

    // The i386 ABI puts a function's first argument on a 16-byte boundary.
    claim(8, 16)?;
    let stack_pointer = claim(4, 4)?;
    let frame = [NO_RETURN_ADDRESS, argc as u32, argv_at].map(u32::to_le_bytes);
    space.copy_out(stack_pointer, frame.as_flattened())?;
    Ok(stack_pointer)
}
