"""`scratch_for`: the tables on which a system call finishes when its buffer has no frame."""

from collections.abc import Callable

from proofs.engine.logic import Bool, Word, every, some, word
from proofs.engine.loops import Hints
from proofs.engine.memory import Layers
from proofs.engine.state import State
from proofs.model import invariants
from proofs.model.accounts import SCRATCH_FRAMES
from proofs.model.calling import Call
from proofs.model.changes import claim_no_change, claim_pool, same_fields_but, same_memories
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE, round_down
from proofs.model.proof import Proof, theorem
from proofs.model.rows import WRITABLE
from proofs.model.space import PRESENT, RESERVED, TABLE, Space, Span, Tables, set_field
from proofs.model.walks import Walk, Work

# Its four frames, by their names on the free list. They lie in this order in the space's state too.
ZEROS, DIRECTORY, TOP_TABLE, FIRST_TABLE = range(0, SCRATCH_FRAMES * PAGE, PAGE)
EARLIER_ZEROS = 1 << 22
FOR_THE_KERNEL_ALONE = PRESENT | WRITABLE


def has_scratch(space: Space) -> Bool:
    return space.field(LAYOUT.scratch[DIRECTORY // PAGE]) != 0


def is_owed(space: Space) -> Bool:
    """A space has them reserved while it overcommits or has threads, until they are made."""
    return (space.overcommits | space.has_threads) & ~has_scratch(space)


def is_reserved(space: Space, besides: Word | int = 0) -> Bool:
    return is_owed(space).implies(space.pool.reserved >= word(besides) + SCRATCH_FRAMES)


def is_needed(space: Space, address: Word) -> Bool:
    return space.is_user(address) & (space.has_threads | (space.field("out_of_memory_at") != 0))


class Filling(Work):
    """Each word of a part of a new frame gets a value."""

    unit = 4

    def __init__(
        self, proof: Proof, name: int, words: range, value: Callable[[Word], Word]
    ) -> None:
        super().__init__(proof)
        self._name, self._value, self._entry = name, value, proof.before.state
        self._span = Span(word(name + 4 * words.start), word(name + 4 * words.stop))
        self.walk = Walk("make_scratch", self, self._span)

    def enter(self, entry: State) -> None:
        self._entry = entry

    def effect(self, progress: Word) -> dict[str, Layers]:
        old, done = self._entry.memories["fresh"], Span(self._span.start, progress)

        def word_at(key: Word) -> Word:
            is_done = done.holds(key) & (round_down(key) == self._name)
            return is_done.choose(self._value(key), old.word_at(key))

        return {"fresh": Layers(word_at)}


def _fillings(proof: Proof, frames: dict[int, Word]) -> list[Hints]:
    pdes, last = proof.before.top_start.bits >> 22, proof.before.last_page.bits // PAGE % 1024
    entry = frames[ZEROS] | FOR_THE_KERNEL_ALONE
    if not pdes:
        return [
            Filling(proof, TOP_TABLE, range(1, last + 1), lambda _: entry).walk for _ in range(2)
        ]
    return [
        Filling(proof, DIRECTORY, range(1, pdes), lambda _: frames[TOP_TABLE] | TABLE).walk,
        Filling(proof, FIRST_TABLE, range(1, 1024), lambda _: entry).walk,
        *(Filling(proof, TOP_TABLE, range(1024), lambda _: entry).walk for _ in range(2)),
    ]


@theorem(
    "scratch_for gives tables that map the kernel, and one frame of zeros at every user page but "
    "page 0, for the kernel alone."
    " They take the four frames that were reserved. The space's own do not change."
)
def scratch_for(proof: Proof) -> None:
    address, before, library = proof.argument("address"), proof.before, proof.library
    needed, had = is_needed(before, address), has_scratch(before)
    earlier = proof.start.new_table(word(EARLIER_ZEROS))
    set_field(before.state, LAYOUT.scratch[0], had.choose(earlier, 0))
    proof.assume(is_reserved(before))
    frames = {
        name: proof.start.free_frame(word(name)).frame for name in range(0, FIRST_TABLE + 1, PAGE)
    }
    arguments = {"self": word(proof.pointer_to(library.space)), "address": address}
    proof.call_inner("scratch_for", arguments, hints=_fillings(proof, frames), has_lock=False)

    after, page, directory = proof.after, proof.witness_page, proof.end["EDX"]
    proof.claim("it gives tables just if they are needed", proof.end["EAX"] == needed.number())
    with proof.given(~needed | had):
        claim_no_change(proof, before, after)
    with proof.given(needed & had):
        proof.claim("they are the same each time", directory == before.field(LAYOUT.scratch[1]))
        is_blank = after.word(earlier, proof.witness & PAGE - 4) == 0
        proof.claim("their frame is zeros again", is_blank)
        proof.case("a second time", needed)
    with proof.given(needed & ~had):
        tables, entry = (
            Tables(library, proof.end, frames[DIRECTORY]),
            frames[ZEROS] | FOR_THE_KERNEL_ALONE,
        )
        is_kept = every(map(Word.__eq__, map(after.field, LAYOUT.scratch), frames.values()))
        is_kept &= (directory == tables.directory) & same_fields_but(before, after, *LAYOUT.scratch)
        proof.claim("the space's state has them", is_kept)
        proof.claim("page 0 is not mapped", tables.entry(word(0)) == 0)
        is_blank = tables.word(frames[ZEROS], proof.witness & PAGE - 4) == 0
        proof.claim(
            "every user page is the same frame of zeros",
            before.is_user(page).implies((tables.entry(page) == entry) & is_blank),
        )
        proof.claim("they map the kernel", invariants.maps_the_kernel(tables, page))
        is_same = same_memories(proof, before, after, "pdes", "entries", "bytes", "list")
        proof.claim("the space's own tables stay", is_same)
        is_taken = some(proof.witness_frame == it for it in frames.values())
        expected = is_taken.choose(1, before.pool.descriptor(proof.witness_frame))
        proof.claim(
            "it holds four more frames", after.pool.descriptor(proof.witness_frame) == expected
        )
        reserved = before.pool.reserved - SCRATCH_FRAMES
        proof.claim("the count of reservations is exact", after.pool.reserved == reserved)
        claim_pool(proof, after)
        proof.case("a space that is out of memory", ~before.has_threads)
        proof.case("a shared one", before.has_threads)


def stand_in(proof: Proof, address: Word) -> Word:
    """Gives the directory. The caller's theorem is about the state before this call, and the one
    above takes it from there. So the caller may use neither RAM nor the pool afterwards."""
    directory = round_down(Word.unknown())

    before = proof.before
    proof.assume(is_reserved(before, besides=(before.pde(address) == RESERVED).number()))

    def scratch_for(state: State, call: Call) -> State:
        fits = proof.points_at(state, call["self"], proof.library.space) & call.has(address=address)
        needs = {"arguments": fits, "reservations": is_reserved(before.at(state))}
        proof.demand(state, "scratch_for", needs, has_lock=False)
        needed = is_needed(proof.before.at(state), address)
        state.ghosts["finished"] = needed.number()
        proof.kernel.returning(state, needed.number())["EDX"] = directory
        return state

    proof.stand_ins["scratch_for"] = scratch_for
    return directory
