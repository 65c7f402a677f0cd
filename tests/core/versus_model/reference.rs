//! What memory should do, said plainly. There are no page tables here and nothing is put off: a
//! page is its bytes, and `fork` copies them.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use rustvm::contract::{
    PMAP_DATA, PMAP_GUARD, PMAP_HEAP, PMAP_PRIVATE_MAP, PMAP_SHARED, PMAP_STACK, PMAP_TEXT,
};
use rustvm::{Access, Error, PageUse, Result, Rights, Violation};

use super::loader::Program;
use super::reference_files::File;
use crate::assumptions::{MOST_ARGUMENTS, STACK_PAGES};
use crate::sim::{PAGE, SHARED_PAGES, SPACE_FRAMES, SPAN, Sim, USERTOP};

pub struct Contents {
    pub bytes: [u8; PAGE as usize],
    /// The stamp of a frame that was found to hold these very bytes.
    found_in: Option<u64>,
    _cost: Option<Rc<()>>,
}

impl Contents {
    pub fn set(&mut self, offset: u32, byte: u8) {
        self.bytes[offset as usize] = byte;
        self.found_in = None;
    }

    /// Whether a frame holds these bytes. A page with no frame must be all zeros.
    pub fn is_in(&mut self, machine: &Sim, frame: Option<u32>) -> bool {
        let stamp = frame.map_or(0, |frame| machine.ram.stamp(frame));
        self.found_in.replace(stamp) == Some(stamp)
            || match frame {
                Some(frame) => machine.ram.holds(frame, &self.bytes),
                None => self.bytes == [0; PAGE as usize],
            }
    }
}

/// The page of a file that lies behind a page of a shared map.
#[derive(Clone, Copy, PartialEq)]
pub struct FilePage {
    pub name: u32,
    pub number: u32,
    /// Whether the file was opened for writing.
    pub is_writable: bool,
}

#[derive(Clone)]
pub struct Page {
    /// One of `pmap`'s kinds.
    pub kind: u32,
    pub rights: Rights,
    pub contents: Rc<RefCell<Contents>>,
    pub file: Option<FilePage>,
    /// Whether this process has written to it since its last `msync`.
    pub is_written: Cell<bool>,
    /// What the accessed and dirty bits should say.
    pub used: Cell<PageUse>,
}

impl Page {
    /// Whether it is the process's own.
    pub fn is_private(&self) -> bool {
        matches!(self.kind, PMAP_DATA | PMAP_STACK | PMAP_HEAP | PMAP_PRIVATE_MAP)
    }
}

/// One process.
#[derive(Clone)]
pub struct Memory {
    /// By page number.
    pub pages: BTreeMap<u32, Page>,
    pub heap_start: u32,
    pub heap_end: u32,
    /// The address of each shared page that it has.
    pub shared: [Option<u32>; SHARED_PAGES as usize],
    pub string_bytes: u32,
}

pub struct Reference {
    pub processes: Vec<Memory>,
    /// The frames that processes may have: all that the kernel has not taken.
    pub frames: u32,
    pub files: Vec<File>,
    shared: [Page; SHARED_PAGES as usize],
    /// Each page that costs a frame holds a clone, so the reference count is the bill.
    bill: Rc<()>,
}

impl Reference {
    pub fn new(frames: u32, files: Vec<File>) -> Self {
        let shared = std::array::from_fn(|_| blank(PMAP_SHARED, None));
        Self { processes: Vec::new(), frames, files, shared, bill: Rc::new(()) }
    }

    pub fn available(&self) -> u32 {
        let pages = Rc::strong_count(&self.bill) as u32 - 1;
        self.frames
            - pages
            - self.chunks()
            - self.processes.iter().map(Memory::overhead).sum::<u32>()
    }

    /// The frames of the page cache's index.
    pub fn chunks(&self) -> u32 {
        self.files.iter().map(|file| file.chunks().len() as u32).sum()
    }

    pub fn file(&mut self, name: u32) -> &mut File {
        &mut self.files[name as usize - 1]
    }

    pub fn afford(&self, frames: u32) -> Result<()> {
        if frames <= self.available() { Ok(()) } else { Err(Error::NoMemory) }
    }

    pub fn spawn(&mut self) -> Result<()> {
        self.afford(SPACE_FRAMES).map(|()| self.processes.push(Memory::empty()))
    }

    pub fn fork(&mut self, who: usize) -> Result<()> {
        let mut child = Memory { string_bytes: 0, ..self.processes[who].clone() };
        let private = child.pages.values().filter(|page| page.is_private());
        self.afford(child.overhead() + private.count() as u32)?;
        for page in child.pages.values_mut().filter(|page| page.is_private()) {
            *page = self.copy_of(page);
        }
        child.pages.values().for_each(|page| page.is_written.set(false));
        self.processes.push(child);
        Ok(())
    }

    pub fn exit(&mut self, who: usize) {
        let memory = &mut self.processes[who];
        *memory = Memory { string_bytes: memory.string_bytes, ..Memory::empty() };
        self.files.iter_mut().for_each(File::evict_unmapped_pages);
    }

    pub fn resize(&mut self, who: usize, end: u32) -> Result<()> {
        let memory = &self.processes[who];
        if end < memory.heap_start || end > USERTOP {
            return Err(Error::BadAddress);
        }
        if end > memory.floor() {
            return Err(Error::NoRoom);
        }
        let (old, new) = (memory.heap_end.div_ceil(PAGE), end.div_ceil(PAGE));
        self.afford(new.saturating_sub(old) + memory.new_tables(old..new))?;
        let added: Vec<_> = (old..new).map(|number| (number, self.new_page(PMAP_HEAP))).collect();

        let memory = &mut self.processes[who];
        memory.pages.retain(|number, _| !(new..old).contains(number));
        memory.pages.extend(added);
        memory.heap_end = end;
        Ok(())
    }

    pub fn shmem_access(&mut self, who: usize, number: i32) -> Result<u32> {
        let (memory, number) = (&self.processes[who], number as usize);
        let page = self.shared.get(number).ok_or(Error::BadNumber)?.clone();
        if let Some(address) = memory.shared[number] {
            return Ok(address);
        }
        let place = memory.highest_room(1, USERTOP / PAGE)?;
        self.afford(memory.new_tables(place..place + 1))?;
        self.processes[who].pages.insert(place, page);
        Ok(*self.processes[who].shared[number].insert(place * PAGE))
    }

    pub fn shmem_count(&self, number: usize) -> u32 {
        self.processes.iter().filter(|memory| memory.shared[number].is_some()).count() as u32
    }

    /// Returns the first stack pointer, or every reason that there is to refuse.
    pub fn exec(
        &mut self,
        who: usize,
        program: &Program,
        arguments: &[Vec<u8>],
    ) -> std::result::Result<u32, Vec<Error>> {
        let end = program.parts.iter().map(|part| part.end.div_ceil(PAGE)).max().unwrap();
        let too_high = (end + 1 + STACK_PAGES > USERTOP / PAGE).then_some(Error::NoRoom);
        if program.parts.iter().any(|part| (part.end - part.start) / PAGE > self.frames) {
            return Err(too_high.into_iter().chain([Error::NoMemory]).collect());
        }

        let mut kinds = BTreeMap::new();
        for part in &program.parts {
            for number in part.start / PAGE..part.end.div_ceil(PAGE) {
                let kind = kinds.entry(number).or_insert(PMAP_TEXT);
                *kind = if part.writable { PMAP_DATA } else { *kind };
            }
        }
        let guard = kinds.keys().last().unwrap() + 1;
        kinds.extend((1..=STACK_PAGES).map(|above| (guard + above, PMAP_STACK)));
        let top = (guard + 1 + STACK_PAGES) * PAGE;
        let stack = first_stack(top, arguments);

        let reasons = [
            too_high,
            stack.is_none().then_some(Error::TooLong),
            self.afford(overhead(kinds.keys().copied()) + kinds.len() as u32).err(),
        ];
        let (Some(stack), [None, None, None]) = (stack, reasons) else {
            return Err(reasons.into_iter().flatten().collect());
        };

        let mut memory = Memory { heap_start: top, heap_end: top, ..Memory::empty() };
        memory.pages.extend(kinds.into_iter().map(|(number, kind)| (number, self.new_page(kind))));
        memory.pages.insert(guard, blank(PMAP_GUARD, None));
        program.parts.iter().for_each(|part| memory.put(part.start, part.bytes));
        // Loading a page is no use of it, but pushing the arguments is.
        memory.pages.values().for_each(|page| page.used.set(PageUse::empty()));
        memory.put(top - stack.len() as u32, &stack);
        self.exit(who);
        self.processes[who] = memory;
        Ok(top - stack.len() as u32)
    }

    pub fn new_page(&self, kind: u32) -> Page {
        blank(kind, Some(self.bill.clone()))
    }

    pub fn copy_of(&self, page: &Page) -> Page {
        let contents = self.new_page(page.kind).contents;
        contents.borrow_mut().bytes = page.contents.borrow().bytes;
        Page { contents, ..page.clone() }
    }
}

/// What a space with these pages costs beside them. Each span with a page in it needs a table.
fn overhead(pages: impl Iterator<Item = u32>) -> u32 {
    let spans = pages.map(|number| number * PAGE / SPAN).chain([(USERTOP - 1) / SPAN]);
    SPACE_FRAMES + BTreeSet::from_iter(spans).len() as u32 - 1
}

fn blank(kind: u32, _cost: Option<Rc<()>>) -> Page {
    let rights = match kind {
        PMAP_GUARD => Rights::empty(),
        PMAP_TEXT => Rights::READ,
        _ => Rights::READ_WRITE,
    };
    let contents = Rc::new(Contents { bytes: [0; _], found_in: None, _cost }.into());
    Page { kind, rights, contents, file: None, is_written: false.into(), used: Cell::default() }
}

/// The bytes from `main`'s return address up to `top`, if they fit.
fn first_stack(top: u32, arguments: &[Vec<u8>]) -> Option<Vec<u8>> {
    let strings: u32 = arguments.iter().map(|text| text.len() as u32 + 1).sum();
    let argc = arguments.len() as u32;
    let argv_depth = strings.next_multiple_of(4) + 4 * (argc + 1);
    let depth = (argv_depth + 8).next_multiple_of(16) + 4;
    if argc >= MOST_ARGUMENTS || depth > STACK_PAGES * PAGE {
        return None;
    }

    let mut stack = vec![0; depth as usize];
    let mut put = |below_top: u32, bytes: &[u8]| {
        stack[(depth - below_top) as usize..][..bytes.len()].copy_from_slice(bytes);
    };
    put(depth, [u32::MAX, argc, top - argv_depth].map(u32::to_le_bytes).as_flattened());
    let mut string_depth = 0;
    for (index, text) in (0..).zip(arguments) {
        string_depth += text.len() as u32 + 1;
        put(string_depth, text);
        put(argv_depth - 4 * index, &(top - string_depth).to_le_bytes());
    }
    Some(stack)
}

impl Memory {
    fn empty() -> Self {
        let pages = BTreeMap::new();
        Self { pages, heap_start: PAGE, heap_end: PAGE, shared: [None; _], string_bytes: 0 }
    }

    pub fn overhead(&self) -> u32 {
        overhead(self.pages.keys().copied())
    }

    /// How many more tables it would need, if it had these pages too.
    pub fn new_tables(&self, pages: Range<u32>) -> u32 {
        // The ends of the range stand for the pages between, lest a huge one be listed.
        let spans = pages.clone().step_by(1024).chain(pages.last());
        overhead(self.pages.keys().copied().chain(spans)) - self.overhead()
    }

    /// The lowest page above the break.
    pub fn floor(&self) -> u32 {
        let mut above = self.pages.range(self.heap_end.div_ceil(PAGE)..);
        above.next().map_or(USERTOP, |(number, _)| number * PAGE)
    }

    /// Why the process itself may not touch a byte.
    fn violation(&self, address: u32, access: Access) -> Option<Violation> {
        match self.pages.get(&(address / PAGE)).map(|page| (page.kind, page.rights)) {
            None if address < PAGE => Some(Violation::NullPointer),
            None if address < USERTOP => Some(Violation::Unmapped),
            None => Some(Violation::Kernel),
            Some((PMAP_GUARD, _)) => Some(Violation::StackOverflow),
            Some((_, Rights::READ_WRITE)) => None,
            Some((_, Rights::READ)) if access == Access::Read => None,
            Some(_) => Some(Violation::ReadOnly),
        }
    }

    /// Where a run of the process's own accesses is stopped, and why.
    pub fn trap(&self, address: u32, size: u32, access: Access) -> Option<(Violation, u32)> {
        let next_page = |&at: &u32| (at | (PAGE - 1)).checked_add(1);
        std::iter::successors(Some(address), next_page)
            .take_while(|at| at - address < size)
            .find_map(|at| Some((self.violation(at, access)?, at)))
    }

    /// A system call is held to the same rules, and to the break as well.
    pub fn check(&self, address: u32, size: u32, access: Access) -> Result<()> {
        let size = size.max(1);

        let slack = self.heap_end..self.heap_end.next_multiple_of(PAGE);
        let refused = self.trap(address, size, access).is_some()
            || slack.contains(&address)
            || (!slack.is_empty() && (address..address + size).contains(&slack.start));
        if refused { Err(Error::BadAddress) } else { Ok(()) }
    }

    pub fn fetch(&self, address: u32, size: u32) -> Result<Vec<u8>> {
        self.check(address, size, Access::Read).map(|()| self.get(address, size))
    }

    pub fn fetch_string(&mut self, address: u32) -> Result<Vec<u8>> {
        for length in 0..PAGE - self.string_bytes {
            self.check(address + length, 1, Access::Read)?;
            if self.byte(address + length) == 0 {
                self.string_bytes += length + 1;
                return Ok(self.get(address, length));
            }
        }
        Err(Error::TooLong)
    }

    pub fn get(&self, address: u32, size: u32) -> Vec<u8> {
        (address..address + size).map(|at| self.byte(at)).collect()
    }

    pub fn put(&self, address: u32, bytes: &[u8]) {
        for (&byte, at) in bytes.iter().zip(address..) {
            let page = &self.pages[&(at / PAGE)];
            page.is_written.set(true);
            page.used.set(PageUse::ACCESSED | PageUse::DIRTY);
            page.contents.borrow_mut().set(at % PAGE, byte);
        }
    }

    fn byte(&self, address: u32) -> u8 {
        let page = &self.pages[&(address / PAGE)];
        page.used.update(|used| used | PageUse::ACCESSED);
        page.contents.borrow().bytes[(address % PAGE) as usize]
    }
}
