//! The core and the reference side by side. Each step is done to both, and they must agree.

use std::collections::{BTreeSet, VecDeque};
use std::{fmt, thread};

use rustvm::{Access, Deferred, Error, Frame, Machine, Map, PageUse, Rights};

use super::loader;
use super::reference::Reference;
use super::reference_files::File;
use crate::sim::{Computer, Disk, FILE_SIZES, Mode, PAGE, Process, SHARED_PAGES, pattern};

/// Something that happens to one process, or to the machine. Ranges are an address and a size.
#[derive(Clone, Debug)]
pub enum Step {
    Spawn,
    Fork,
    Exec(Command),
    Exit,
    Free,
    Resize(u32),
    Share(i32),
    Map(Map),
    Unmap(u32, u32),
    Protect(u32, u32, Rights),
    Sync(u32, u32),
    ReadFile(Transfer),
    WriteFile(Transfer),
    /// An address, and the bits to clear.
    PageUse(u32, PageUse),
    Read(u32, u32),
    Write(u32, u32),
    /// A check, and then the kernel's own loads or stores through the process's tables.
    Use(u32, u32, Access),
    /// The same for a kernel that only judges the range, and then takes faults in it.
    Touch(u32, u32, Access),
    /// A stack pointer, and the number of an argument.
    Argument(u32, u32),
    CopyIn(u32, u32),
    CopyOut(u32, u32),
    FetchWord(u32),
    FetchString(u32),
    ForgetStrings,
    Lend,
    TakeBack,
    Defer(Deferred),
}

/// The arguments of `read` or `write`. An offset past the file's end stands for the end.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub name: u32,
    pub offset: u32,
    pub buffer: u32,
    pub size: u32,
}

#[derive(Clone)]
pub struct Command {
    pub file: Vec<u8>,
    pub arguments: Vec<Vec<u8>>,
    pub failing_read: Option<u32>,
}

impl Command {
    pub fn new(file: Vec<u8>) -> Self {
        Self { file, arguments: vec![b"name".to_vec()], failing_read: None }
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (size, count) = (self.file.len(), self.arguments.len());
        write!(out, "{size} bytes from {:x?}, {count} arguments", &self.file[..size.min(116)])
    }
}

pub struct World<'c> {
    pub computer: &'c Computer,
    pub reference: Reference,
    /// In the order of the reference's.
    pub processes: Vec<Process<'c>>,
    pub lent: Vec<Frame>,
    /// The frames that nothing can free, and the frame of each shared page that has been seen.
    pub(super) permanent: usize,
    pub(super) shared_frames: [Option<u32>; SHARED_PAGES as usize],
    /// The pages that the next step may write back, by their file and their number in it.
    pub(super) written: BTreeSet<(u32, u32)>,
    /// Whether every page of a file has waited for its first write so far.
    pub(super) has_always_deferred: bool,
    /// If so, the reference has no end of memory: see `overcommitting`.
    pub(super) overcommits: bool,
    /// If there are any, each step is done while its space has threads: see `with_threads`.
    pub(super) for_threads: Vec<Frame>,
    steps: u32,
    recent: VecDeque<(usize, Step)>,
}

impl<'c> World<'c> {
    pub fn new(computer: &'c Computer) -> Self {
        let frames = computer.machine().ram.frames();
        let files = (1..=FILE_SIZES.len() as u32).map(|name| computer.machine().file(name));
        let files = files.map(|file| File::new(file.disk.clone())).collect();
        Self {
            computer,
            reference: Reference::new(computer.available(), files),
            processes: Vec::new(),
            lent: Vec::new(),
            permanent: frames.filter(|&at| computer.usage(at) == rustvm::Usage::Permanent).count(),
            shared_frames: [None; _],
            written: BTreeSet::new(),
            has_always_deferred: false,
            overcommits: false,
            for_threads: Vec::new(),
            steps: 0,
            recent: VecDeque::new(),
        }
    }

    /// Does a step to process `who`, audits everything, and says whether the step was allowed.
    pub fn step(&mut self, who: usize, mut step: Step) -> bool {
        if let Step::Map(Map { file: Some(file), .. }) = &mut step {
            file.size = self.reference.file(file.name).size();
        }
        if self.would_meet_another_copy(&step) {
            return false;
        }
        self.steps += 1;
        self.recent.truncate(15);
        self.recent.push_front((who, step.clone()));
        let allowed = match (self.overcommits, self.for_threads.is_empty()) {
            (true, _) => self.apply_if_it_fits(who, step),
            (_, true) => self.apply(who, step),
            (_, false) => self.apply_with_threads(who, step),
        };
        self.audit();
        allowed
    }

    /// Without the page cache each map is a copy of its own. The reference has one content for a file,
    /// so such a machine leaves a file alone while it is mapped. `files.rs` has the rest.
    fn would_meet_another_copy(&mut self, step: &Step) -> bool {
        let name = match step {
            Step::Map(Map { file: Some(file), .. }) => file.name,
            Step::ReadFile(transfer) | Step::WriteFile(transfer) => transfer.name,
            _ => return false,
        };
        !self.computer.machine().uses_page_cache() && !self.reference.file(name).mapped.is_empty()
    }

    /// Ends every process and returns every lent frame.
    pub fn clear(&mut self) {
        while !self.processes.is_empty() {
            self.apply(0, Step::Free);
        }
        while self.take_back() {}
        self.audit();
    }

    pub(super) fn apply(&mut self, who: usize, step: Step) -> bool {
        let (computer, reference) = (self.computer, &mut self.reference);
        match step {
            Step::Spawn => {
                agree(computer.spawn().map(|new| self.processes.push(new)), reference.spawn())
            }
            Step::Fork => {
                let child = self.processes[who].fork();
                agree(child.map(|child| self.processes.push(child)), reference.fork(who))
            }
            Step::Exec(command) => self.exec(who, &command),
            Step::Resize(end) => agree(self.processes[who].resize(end), reference.resize(who, end)),
            Step::Share(number) => {
                agree(self.processes[who].shmem_access(number), reference.shmem_access(who, number))
            }
            Step::Map(map) => agree(self.processes[who].map(&map), reference.map(who, &map)),
            Step::Unmap(at, size) => {
                agree(self.processes[who].unmap(at, size), reference.unmap(who, at, size))
            }
            Step::Protect(at, size, rights) => agree(
                self.processes[who].protect(at, size, rights),
                reference.protect(who, at, size, rights),
            ),
            Step::Sync(at, size) => {
                agree(self.processes[who].sync(at, size), reference.sync(who, at, size))
            }
            Step::ReadFile(transfer) => self.transfer(who, transfer, Access::Write),
            Step::WriteFile(transfer) => self.transfer(who, transfer, Access::Read),
            Step::Lend => {
                let expected = reference.afford(1).map(|()| reference.frames -= 1);
                agree(computer.lend_frame().map(|frame| self.lent.push(frame)), expected)
            }
            Step::TakeBack => self.take_back(),
            Step::Exit => {
                self.processes[who].exit();
                reference.exit(who);
                true
            }
            Step::Free => {
                self.processes.remove(who);
                reference.exit(who);
                reference.processes.remove(who);
                true
            }
            Step::Defer(work) => {
                computer.defer(work);
                self.has_always_deferred &= work.is_all();
                true
            }
            access => self.access(who, access),
        }
    }

    fn access(&mut self, who: usize, step: Step) -> bool {
        let (process, memory) = (&mut self.processes[who], &mut self.reference.processes[who]);
        let fresh = |size| pattern(self.steps, size);
        match step {
            Step::Read(at, size) => {
                let trap = memory.trap(at, size, Access::Read);
                let bytes = memory.get(at, trap.map_or(size, |(_, stop)| stop - at));
                agree(process.read(at, size), trap.map_or(Ok(bytes), Err))
            }
            Step::Write(at, size) => {
                let trap = memory.trap(at, size, Access::Write);
                memory.put(at, &fresh(trap.map_or(size, |(_, stop)| stop - at)));
                agree(process.write(at, &fresh(size)), trap.map_or(Ok(()), Err))
            }
            Step::Use(at, size, access) | Step::Touch(at, size, access) => {
                let (verdict, mode) = match step {
                    Step::Use(..) => (process.check(at, size, access), Mode::Kernel),
                    _ => (process.allows(at, size, access), Mode::FaultingKernel),
                };
                let allowed = agree(verdict, memory.check(at, size, access));
                if allowed && access == Access::Write {
                    // A check that readies an empty range readies its first byte.
                    if size == 0 && mode == Mode::Kernel {
                        memory.pages[&(at / PAGE)].is_written.set(true);
                    }
                    process.write_as(mode, at, &fresh(size)).unwrap();
                    memory.put(at, &fresh(size));
                } else if allowed {
                    assert_eq!(process.read_as(mode, at, size), Ok(memory.get(at, size)));
                }
                allowed
            }
            Step::Argument(stack_pointer, n) => {
                let at = stack_pointer.checked_add(4 * n + 4).filter(|_| stack_pointer >= PAGE);
                let expected = at.ok_or(Error::BadAddress).and_then(|at| memory.fetch(at, 4));
                let found = process.find_argument(stack_pointer, n);
                assert!(found.is_none() || (found == at && expected.is_ok()), "found {found:x?}");
                let count = process.arguments_in_place(stack_pointer);
                let in_place = || memory.check(stack_pointer + 4, 4 * count, Access::Read);
                assert!(
                    count == 0 || (stack_pointer >= PAGE && in_place().is_ok()),
                    "{count} words"
                );
                let word = process.fetch_argument(stack_pointer, n);
                agree(word.map(|word| word.to_le_bytes().to_vec()), expected)
            }
            Step::CopyIn(at, size) => {
                let mut bytes = fresh(size);
                agree(process.copy_in(at, &mut bytes).map(|()| bytes), memory.fetch(at, size))
            }
            Step::CopyOut(at, size) => {
                let expected = memory.check(at, size, Access::Write);
                let expected = expected.map(|()| memory.put(at, &fresh(size)));
                agree(process.copy_out(at, &fresh(size)), expected)
            }
            Step::FetchWord(at) => {
                let word = process.fetch_word(at);
                agree(word.map(|word| word.to_le_bytes().to_vec()), memory.fetch(at, 4))
            }
            Step::PageUse(at, clear) => {
                let page =
                    memory.pages.get(&(at / PAGE)).filter(|_| process.frame_at(at).is_some());
                let expected = page.map(|page| page.used.replace(page.used.get() - clear));
                agree(process.page_use(at, clear).ok_or(()), expected.ok_or(()))
            }
            Step::FetchString(at) => agree(process.string(at), memory.fetch_string(at)),
            Step::ForgetStrings => {
                process.forget_strings();
                memory.string_bytes = 0;
                true
            }
            other => unreachable!("{other:?} is no access"),
        }
    }

    /// `read`, which writes its buffer, or `write`. The buffer may be a map of the same file.
    fn transfer(&mut self, who: usize, transfer: Transfer, access: Access) -> bool {
        let Transfer { name, offset, buffer, size } = transfer;
        let (process, memory) = (&mut self.processes[who], &self.reference.processes[who]);
        if !agree(process.allows(buffer, size, access), memory.check(buffer, size, access)) {
            return false;
        }
        let (file, mode) = (&mut self.reference.files[name as usize - 1], Mode::FaultingKernel);
        let offset = offset.min(file.size());
        if access == Access::Write {
            let expected = file.read(offset, size);
            memory.put(buffer, &expected);
            self.computer.read_file_to(name, offset..offset + size, |bytes| {
                assert!(bytes == expected, "`read` gave the wrong bytes");
                process.write_as(mode, buffer, &bytes).unwrap();
            });
        } else {
            file.write(offset, &memory.get(buffer, size));
            self.computer
                .write_file_from(name, offset, || process.read_as(mode, buffer, size).unwrap());
        }
        true
    }

    fn exec(&mut self, who: usize, command: &Command) -> bool {
        let mut disk = Disk::new(self.computer, &command.file);
        disk.failing_read = command.failing_read;
        let image = self.computer.exec(&disk, command.arguments.iter().map(Vec::as_slice));

        let read_failed = command.failing_read.is_some_and(|read| read < disk.reads.get());
        let Some(program) = loader::parse(&command.file).filter(|_| !read_failed) else {
            // The core may run out of room or memory before it reads as far as the flaw.
            let error = image.err().expect("a bad file was accepted");
            assert!(matches!(error, Error::BadProgram | Error::NoRoom | Error::NoMemory));
            return false;
        };
        match (image, self.reference.exec(who, &program, &command.arguments)) {
            (Ok(image), Ok(stack_pointer)) => {
                assert_eq!((image.entry, image.stack_pointer), (program.entry, stack_pointer));
                self.processes[who] = Process::start(self.computer, image.space);
                true
            }
            (Err(error), Err(reasons)) if reasons.contains(&error) => false,
            (image, expected) => panic!("exec gave {:?}, not {expected:x?}", image.map(|_| ())),
        }
    }

    fn take_back(&mut self) -> bool {
        let Some(frame) = self.lent.pop() else { return false };
        self.reference.frames += 1;
        agree(self.computer.take_back_frame(frame), Ok(()))
    }
}

#[track_caller]
fn agree<T: PartialEq + fmt::Debug, E: PartialEq + fmt::Debug>(
    core: Result<T, E>,
    reference: Result<T, E>,
) -> bool {
    assert!(core == reference, "the core gave {core:x?}, and the reference {reference:x?}");
    core.is_ok()
}

impl Drop for World<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("The last steps of {}, with numbers in hex:", self.steps);
            self.recent
                .iter()
                .rev()
                .for_each(|(who, step)| eprintln!("  process {who}: {step:x?}"));
        }
    }
}
