"""The theorems, in the order in which they are printed."""

from proofs.theorems import (
    faults,
    fetches,
    frames,
    heap,
    pointers,
    processes,
    programs,
    shared,
    strings,
)

THEOREMS = (
    pointers.allows,
    pointers.check,
    pointers.check_ready,
    fetches.fetch_int,
    fetches.fetch_argument,
    fetches.argument,
    fetches.buffer_argument,
    fetches.begin_call,
    strings.fetch_string,
    strings.string_copy,
    faults.fault,
    shared.shmem_access,
    shared.shmem_count,
    programs.elf_check,
    heap.grow,
    heap.shrink,
    processes.space_new,
    processes.fork,
    processes.fork_refused,
    processes.exit_,
    processes.space_free,
    frames.frame_alloc,
    frames.frame_free,
)
