"""Reads the frame pool and the shared pages' frames out of a machine state.

A frame is named by its physical address.
"""

from proofs.engine.logic import Bool, Word
from proofs.engine.state import State
from proofs.model.library import Library

PAGE = 4096
LOWEST_FRAME = 0x10_0000

# A frame's descriptor is one of these, or else its references plus COPIER for each copy under way.
PERMANENT = 0
COPIER = 1 << 20
LENT = 1 << 30
FREE = 1 << 31


def round_down(address: Word) -> Word:
    return address & -PAGE


class Pool:
    def __init__(self, library: Library, state: State) -> None:
        self.library, self._descriptors = library, state.memories["descriptors"]
        self.frames = library.physical_top // PAGE
        load = state.cells.load
        self.first_free = load(library.first_free)
        self.free = load(library.free)
        self.reserved = load(library.reserved)
        self.deferred = load(library.deferred)
        self.shared_frames = [load(at) for at in library.shared_frames]
        self.overcommits = load(library.overcommit, 1) != 0
        self.kernel_directory = load(library.kernel_directory)

    @property
    def available(self) -> Word:
        return self.free - self.reserved

    def in_ram(self, frame: Word) -> Bool:
        return frame.between(LOWEST_FRAME, self.library.physical_top) & (frame == round_down(frame))

    def descriptor(self, frame: Word) -> Word:
        return self._descriptors.word_at(frame)

    def is_free(self, frame: Word) -> Bool:
        return self.descriptor(frame).has(FREE)

    def is_permanent(self, frame: Word) -> Bool:
        return self.in_ram(frame) & (self.descriptor(frame) == PERMANENT)

    def is_held(self, frame: Word) -> Bool:
        """By address spaces, and with no copy under way."""
        return self.in_ram(frame) & self.descriptor(frame).between(1, COPIER)

    def references(self, frame: Word) -> Word:
        return self.is_free(frame).choose(0, self.descriptor(frame))
