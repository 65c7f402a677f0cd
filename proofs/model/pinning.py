"""Narrows a theorem to one placement of the frames that it writes.

With unknown addresses, the solver must show of each write and each read that they do not meet.
"""

from dataclasses import replace

from proofs.engine.logic import Word, word
from proofs.engine.memory import Layers
from proofs.engine.solver import Solver
from proofs.model.pool import FREE, PAGE
from proofs.model.space import FIELDS, RECORD_SLOT, TABLE, TABLE_SPAN, Tables

DIRECTORY, TOP_TABLE, KERNEL_DIRECTORY, FIRST_FREE = 0x1A5000, 0x13C000, 0x127000, 0x1F2000
RECORD = 0x151000
GAP_BETWEEN_FREE_FRAMES = 3


def pin(space: Tables, solver: Solver, spare: int) -> Tables:
    library, state = space.library, space.state

    def knowing(memory: Layers, words: dict[int, int]) -> Layers:
        for address, value in words.items():
            solver.assume(memory.load(address) == value)

        def word_at(address: Word) -> Word:
            return word(words[address.bits]) if address.value in words else memory.word_at(address)

        return Layers(word_at)

    top_slot = library.kernel_base + DIRECTORY + (library.user_top - 1) // TABLE_SPAN * 4
    record_slot = library.kernel_base + DIRECTORY + RECORD_SLOT // TABLE_SPAN * 4
    free = [FIRST_FREE // PAGE - n * GAP_BETWEEN_FREE_FRAMES for n in range(spare)]
    links = {library.records[4 * it]: FREE | it - GAP_BETWEEN_FREE_FRAMES for it in free}
    cells = {library.first_free: FIRST_FREE // PAGE, library.kernel_directory: KERNEL_DIRECTORY}
    # The theorem assumes these anyway.
    names = "had_shared_maps", "overcommits", "threads"
    zeros = {library.kernel_base + RECORD + 4 * FIELDS.index(name): 0 for name in names}
    state = replace(
        state,
        cells=state.cells.replacing({address: word(value) for address, value in cells.items()}),
        table=knowing(state.table, links),
        ram=knowing(state.ram, {top_slot: TOP_TABLE | TABLE, record_slot: RECORD, **zeros}),
    )
    return Tables(library, state, word(DIRECTORY))
