"""The kernel's functions for files, as rustvm.h describes them. Ghosts keep what they have done."""

from proofs.engine.logic import Bool, Word, truth, word
from proofs.engine.state import State
from proofs.model.index import Index
from proofs.model.pool import PAGE


class KernelFiles:
    SCOPE = "any index, if the kernel uses the page cache"

    def __init__(self, index: Index, name: Word, *, is_the_only_one: bool = True) -> None:
        """Only the file of this name is followed."""
        self._index, self._proof, self._name = index, (proof := index.proof), name
        self._is_the_only_one = truth(is_the_only_one)
        self.reading = word(0), word(0)
        """The page that may be read, and the frame that it must be read into."""
        ghosts = "file locked", "references", "read", "written"
        proof.before.state.ghosts |= dict.fromkeys(ghosts, word(0))
        named = {"lock": self._lock, "unlock": self._unlock, "count": self._count}
        named |= {"read": self._read, "write": self._write}
        proof.outside |= {proof.library.binary.symbols[key]: it for key, it in named.items()}

    @staticmethod
    def is_locked(state: State) -> Bool:
        return state.ghosts["file locked"] == 1

    def _may_sleep(self, state: State, *, is_locked: bool = True) -> list[Word]:
        """Gives the arguments after the file."""
        kernel = self._proof.kernel
        name, *others = (state.cells.load(state["ESP"] + 4 * n) for n in (1, 2, 3))
        kernel.forbid(state, "uses another file", name != self._name)
        kernel.forbid(
            state,
            "sleeps under a spin lock",
            kernel.is_locked(state) | (state.ghosts["masked"] != 0),
        )
        kernel.forbid(
            state, "is wrong about the file's lock", state.ghosts["file locked"] != is_locked
        )
        return others

    def _return(self, state: State, ghost: str, change: Word | int) -> State:
        state.ghosts[ghost] += change
        return self._proof.kernel.returning(state, Word.unknown())

    def _lock(self, state: State) -> State:
        self._may_sleep(state, is_locked=False)
        return self._return(state, "file locked", 1)

    def _unlock(self, state: State) -> State:
        self._may_sleep(state)
        return self._return(state, "file locked", -1)

    def _count(self, state: State) -> State:
        name, change = (state.cells.load(state["ESP"] + 4 * n) for n in (1, 2))
        self._proof.kernel.forbid(
            state, "uses another file", self._is_the_only_one & (name != self._name)
        )
        return self._return(state, "references", (name == self._name).choose(change, 0))

    def _read(self, state: State) -> State:
        """It fills only as much of the frame as the file has, so the rest must be zeros."""
        proof, (offset, to), (number, frame) = self._proof, self._may_sleep(state), self.reading
        is_right = (offset == number * PAGE) & (to == frame + proof.library.kernel_base)
        proof.kernel.forbid(state, "reads the wrong page, or into the wrong frame", ~is_right)
        old = proof.before.at(state).word(frame, Word.unknown() & PAGE - 4)
        proof.kernel.forbid(state, "reads into a frame that is not zeroed", old != 0)
        return self._return(state, "read", 1)

    def _write(self, state: State) -> State:
        """The page must be marked as being written, or it could be evicted meanwhile."""
        index, (offset, source) = self._index, self._may_sleep(state)
        page = index.page(offset // PAGE, state)
        is_right = (offset & PAGE - 1 == 0) & (
            source == page["frame"] + self._proof.library.kernel_base
        )
        is_right &= (page["write_backs"] != 0) & (page["is_dirty"] == 0)
        self._proof.kernel.forbid(state, "writes the wrong frame, or an unmarked page", ~is_right)
        return self._return(state, "written", (offset == index.number * PAGE).number())

    def claim(self, references: Word) -> None:
        ghosts, first = self._proof.end.ghosts, self._proof.before.state.ghosts
        self._proof.claim(
            "the file's lock is as it was", ghosts["file locked"] == first["file locked"]
        )
        self._proof.claim(
            "the kernel counts a file while it is in the cache", ghosts["references"] == references
        )
