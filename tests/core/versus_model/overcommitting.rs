//! The same steps, on a machine that overcommits. Its reference has no end of memory, so this works
//! out from the page tables which steps the core must refuse, and which end their process.

use rustvm::contract::{PMAP_SHARED_MAP, PMAP_TEXT};
use rustvm::{Access, Error, Frame, Machine, Rights, Usage};

use super::{Step, Transfer, World, loader};
use crate::sim::{Computer, Disk, Mode, PAGE, SCRATCH_FRAMES, SPACE_FRAMES};

/// More than the reference could list.
const PLENTY: u32 = 3000;
/// The most pages that one access reaches.
const REACH: u32 = 4;

impl<'c> World<'c> {
    pub fn overcommitting(computer: &'c Computer) -> Self {
        computer.overcommit(true);
        let mut world = Self::new(computer);
        (world.overcommits, world.has_always_deferred) = (true, true);
        world.reference.frames = PLENTY;
        world
    }

    pub(super) fn apply_if_it_fits(&mut self, who: usize, step: Step) -> bool {
        let (available, bill) = (self.computer.available(), self.reference.available());
        // What the reference would refuse for want of memory, the core would grant.
        let is_too_large = |pages: u32| pages + 1000 > bill;
        let memory = self.reference.processes.get(who);
        let refusal = match &step {
            Step::Defer(_) => return false,
            Step::Lend if available == 0 => self.computer.lend_frame().err(),
            Step::Spawn if available < SPACE_FRAMES + SCRATCH_FRAMES => self.computer.spawn().err(),
            Step::Fork => {
                let pages =
                    memory.unwrap().pages.iter().filter(|(_, page)| page.kind == PMAP_SHARED_MAP);
                let untouched = pages
                    .filter(|(number, _)| self.processes[who].frame_at(*number * PAGE).is_none());
                if available
                    >= memory.unwrap().overhead() + SCRATCH_FRAMES + untouched.count() as u32
                {
                    return !is_too_large(memory.unwrap().pages.len() as u32)
                        && self.apply(who, step);
                }
                self.processes[who].fork().err()
            }
            Step::Resize(end)
                if is_too_large(end.saturating_sub(memory.unwrap().heap_end) / PAGE) =>
            {
                return false;
            }
            Step::Map(map) if is_too_large(map.size / PAGE) => return false,
            Step::Exec(_) | Step::Resize(_) | Step::Map(_) | Step::Share(_) | Step::Protect(..) => {
                return self.may_be_refused(who, step);
            }
            &(Step::Write(at, _)
            | Step::CopyOut(at, _)
            | Step::ReadFile(Transfer { buffer: at, .. }))
                if available < REACH =>
            {
                return self.touch_one_byte(who, at, Access::Write);
            }
            &(Step::Read(at, _)
            | Step::Use(at, ..)
            | Step::Touch(at, ..)
            | Step::Argument(at, _)
            | Step::CopyIn(at, _)
            | Step::FetchWord(at)
            | Step::WriteFile(Transfer { buffer: at, .. })
            | Step::FetchString(at))
                if available < REACH =>
            {
                return self.touch_one_byte(who, at, Access::Read);
            }
            _ => return self.apply(who, step),
        };
        assert_eq!(refusal, Some(Error::NoMemory));
        false
    }

    /// These need a few frames at once, for tables, files or text. With fewer than they might need
    /// they are tried on the core alone, and must change nothing if they are refused.
    fn may_be_refused(&mut self, who: usize, step: Step) -> bool {
        let memory = &self.reference.processes[who];
        let text = memory.pages.values().filter(|page| page.kind == PMAP_TEXT).count() as u32;
        let most = match &step {
            Step::Exec(command) if loader::parse(&command.file).is_some() => 44,
            Step::Exec(_) => 0,
            Step::Map(map) => 3 + map.file.map_or(0, |_| 2 + 3 * map.size.div_ceil(PAGE)),
            Step::Protect(.., Rights::READ_WRITE) => text,
            Step::Protect(..) => 0,
            _ => 3,
        };
        if self.computer.available() >= most {
            return self.apply(who, step);
        }
        let process = &mut self.processes[who];
        let (is_refused, redo) = match &step {
            Step::Exec(command) => {
                let arguments = command.arguments.iter().map(Vec::as_slice);
                let image = self.computer.exec(&Disk::new(self.computer, &command.file), arguments);
                (image.err() == Some(Error::NoMemory), true)
            }
            &Step::Resize(end) => (process.resize(end) == Err(Error::NoMemory), true),
            &Step::Share(number) => (process.shmem_access(number) == Err(Error::NoMemory), true),
            &Step::Protect(at, size, rights) => {
                (process.protect(at, size, rights) == Err(Error::NoMemory), true)
            }
            Step::Map(map) => {
                let mapped = process.map(map);
                assert!(mapped == Err(Error::NoMemory) || mapped == self.reference.map(who, map));
                (mapped.is_err(), false)
            }
            other => unreachable!("{other:?}"),
        };
        // Doing any of the others again changes nothing more in the core.
        !is_refused && (!redo || self.apply(who, step))
    }

    fn touch_one_byte(&mut self, who: usize, at: u32, access: Access) -> bool {
        let (process, machine) = (&mut self.processes[who], self.computer.machine());
        let memory = &self.reference.processes[who];
        let is_allowed = memory.trap(at, 1, access).is_none();
        let needs_a_frame = is_allowed
            && memory.pages[&(at / PAGE)].file.is_none()
            && process.frame_at(at).is_none_or(|frame| {
                let is_held_by_others =
                    self.computer.usage(Frame::containing(frame)) != Usage::Held(1);
                access == Access::Write
                    && memory.pages[&(at / PAGE)].is_private()
                    && is_held_by_others
            });
        if !needs_a_frame || self.computer.available() > 0 {
            return self.apply(
                who,
                if access == Access::Read { Step::Read(at, 1) } else { Step::Write(at, 1) },
            );
        }

        assert_eq!(process.fault(at, access), Err(Error::NoMemory));
        assert_eq!(process.out_of_memory_at(), Some(at / PAGE * PAGE));
        let directory = process.scratch_for(at).unwrap();
        machine.flush_all(directory);
        assert_eq!(machine.translate(directory, at, Mode::User, access), None);
        let scratch = machine.translate(directory, at, Mode::Kernel, access).unwrap();
        assert!(machine.ram.holds(scratch, &[0; _]), "the scratch page shows somebody's data");
        if access == Access::Write {
            machine.ram.write(scratch, b"x");
        }
        !self.apply(who, Step::Free)
    }
}
