"""Proofs about the compiled library. docs/proofs.md says what they show.

    names.py   the library's loops, fields and kinds that the proofs depend on
    theorems/  a function for each call's theorem: start with faults.py
    inner/     each inner function's theorem, beside what stands in for it
    model/     what the data means, the invariants, the accounts, and the kernel around the library
    engine/    runs x86 code on unknown values, with Ghidra's instruction semantics and Bitwuzla

Paths merge where they meet, so a call becomes one formula. The addresses of fields come from DWARF.
RAM is split into a memory for each use that a frame can have, and each access is proved to fall in
the one that is expected. The list of regions is seen as a function from pages to their contents.

"For every page" is proved of one page whose address is left unknown, the witness. A loop of any
length is proved by induction: one turn runs from a state in which all that the loop changes is
unknown. The theorem's hints say how progress is measured and what memory then holds, and the engine
finds which registers follow it. After a change to a loop's shape, a theorem can run out of time or
fail as "stays too long in a loop", though the library is right: its hints must then follow.

A caller's theorem proves that each inner function is called as that one's theorem assumes, and uses
the result in place of its code. So inner functions must stay out of line: rustvm/ffi/proved.rs
lists them.
"""
