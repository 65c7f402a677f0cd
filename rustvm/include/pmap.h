// The pmap system call: a snapshot of one address space and of the machine's memory.
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

enum pmap_kind {
  PMAP_TEXT,   // the program's read-only part
  PMAP_DATA,   // its writable part, bss included
  PMAP_GUARD,  // the page under the stack
  PMAP_STACK,  // 16 KiB, unless the memory map says otherwise
  PMAP_HEAP,   // ends at the break, which need not be page-aligned
  PMAP_SHARED, // one page from shmem_access

  // From mmap. A struct pmap shows these as PMAP_DATA, and only pmap_region tells them apart.
  PMAP_PRIVATE_MAP,
  PMAP_SHARED_MAP,
  PMAP_FILE_MAP, // shared with a file
};

enum pmap_right { PMAP_READ = 1, PMAP_WRITE = 2 };
enum pmap_limit { PMAP_REGIONS = 16 };

struct pmap_region {
  unsigned int start, end;
  unsigned int kind;   // an enum pmap_kind
  unsigned int rights; // PMAP_READ, PMAP_WRITE

  // Every page but the guard counts in exactly one of these three.
  unsigned int resident;      // in memory, and no write would copy it
  unsigned int copy_on_write; // in memory, shared with another process until one of them writes
  unsigned int untouched;     // gets its frame on first use

  // For PMAP_SHARED: the page's number, and how many processes have it. For PMAP_FILE_MAP: a number
  // for the file, and the most maps that cover any of these pages. Otherwise 0.
  unsigned int shared_number, shared_count;
};

struct pmap {
  unsigned int total_pages;    // all that the allocator manages
  unsigned int free_pages;     // holding nothing now
  unsigned int reserved_pages; // the part of free_pages that is reserved for some process
  unsigned int region_count;   // 0 once the process has exited
  struct pmap_region regions[PMAP_REGIONS]; // the lowest ones, by rising address
};

struct pmap_page {
  unsigned int address;
  unsigned int frame;   // the physical address of the RAM behind it
  unsigned int holders; // its reference count: how many page-table entries map that frame
};

// What the processor reads on its way to one address.
struct pmap_walk {
  unsigned int directory; // the physical address of the page directory
  unsigned int pde;       // the page-directory entry
  unsigned int pte;       // the page-table entry, or 0 if there is no page table
};

// Describes process `pid`, or the caller for 0. Gives -1 for no such process or a bad pointer.
#ifndef RUSTVM_WITHOUT_PMAP
int pmap(int pid, struct pmap *map);
#endif

// These go through all of a process: each describes the first region, or the first page that has a
// frame, at or above `address`. They give -1 if there is none. An adopted tree lacks them.
int pmap_region(int pid, unsigned int address, struct pmap_region *region);
int pmap_page(int pid, unsigned int address, struct pmap_page *page);
// Gives the entries for any address, mapped or not. An adopted tree lacks this too.
int pmap_walk(int pid, unsigned int address, struct pmap_walk *walk);

#ifdef __cplusplus
}
#endif
