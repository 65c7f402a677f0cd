"""The parts of an unknown space that last through a call: its directory's and its state's frames,
its regions, and the kernel's own tables."""

from proofs.engine.logic import Bool, Word, truth, word
from proofs.engine.memory import Layers
from proofs.engine.solver import UnknownFunction
from proofs.model.kernel import Kernel
from proofs.model.layout import LAYOUT
from proofs.model.pool import PAGE, round_down
from proofs.model.ram import Home, leads_to
from proofs.model.regions import Regions
from proofs.model.space import PRESENT, TABLE_SPAN, UNUSED, Caller, Space, table_start

# The bits that the invariants allow in a field. The solver is faster for seeing that at once.
MASKS = dict.fromkeys(("heap_start", "writable_start", "resident_end", "strings"), -PAGE)
MASKS |= {"overcommits": 1, "lock": 1, "tables": 0x7FF, "accounted_pages": 0xFFFFF}


def _unknown_caller(
    kernel: Kernel, fields: UnknownFunction, plain: dict[int, Word], found: list[Home]
) -> Caller:
    """Adds its state to the `plain` fields, and its frames to those that are `found`. The kernel's
    copy is put as far into its frame as the first thread's is into the space's."""
    strings, own = LAYOUT.offsets["strings"], LAYOUT.first_thread
    has_threads, is_given, is_used = (
        plain[LAYOUT.offsets["threads"]] != 0,
        *(Bool.unknown() for _ in range(2)),
    )
    frame, string_page = round_down(holder := Word.unknown()), round_down(page := Word.unknown())
    plain |= {PAGE + at: fields(word(PAGE + at)) for at in own[::4]}
    plain[PAGE + strings] = is_used.choose(string_page, 0)
    is_added = has_threads & is_given & is_used

    state = Home("fields", frame, has_threads & is_given, word(PAGE), own)
    copies = Home("strings", is_added.choose(string_page, plain[strings]))
    leads_to(holder, lambda: [state])
    for source in page, fields(word(strings)):
        leads_to(source, lambda: [copies])
    found += state, copies
    pointer = is_given.choose(frame + kernel.library.kernel_base + own.start, 0)
    return Caller(pointer, frame, is_added, string_page)


def unknown_space(kernel: Kernel, regions: Regions, *, threads: bool) -> tuple[Space, list[Home]]:
    library, assume, state = kernel.library, kernel.solver.assume, kernel.first_state()
    found: list[Home] = []

    def frame(unknown: Word, *parts: tuple[str, range]) -> Word:
        mine = [Home(memory, round_down(unknown), offsets=offsets) for memory, offsets in parts]
        leads_to(unknown, lambda: mine)
        found.extend(mine)
        return round_down(unknown)

    fields, masks = UnknownFunction(), MASKS | ({} if threads else {"threads": 0})
    masks |= dict.fromkeys((*LAYOUT.places, *LAYOUT.scratch), -PAGE)
    plain = {at: fields(word(at)) & masks.get(name, -1) for name, at in LAYOUT.offsets.items()}
    caller = _unknown_caller(kernel, fields, plain, found)
    for offset, value in plain.items():
        assume(fields(word(offset)) == value)

    whole = range(PAGE)
    directory = frame(Word.unknown(), ("pdes", whole))
    state_frame = frame(
        Word.unknown(), ("fields", range(LAYOUT.count_at)), ("list", range(LAYOUT.count_at, PAGE))
    )
    kernels = frame(kernel.statics(word(library.kernel_directory)), ("kernel pdes", whole))
    state.cells = state.cells.replacing({library.kernel_directory: kernels})

    # The kernel's own tables map no user page. Only booting writes them.
    top_start = table_start(word(library.user_top - PAGE))

    def describe_pde(first: Word, pde: Word) -> None:
        has_top = (first == top_start) & truth(library.user_top % TABLE_SPAN != 0)
        home = Home("kernel entries", round_down(pde), has_top, first)
        leads_to(pde, lambda: [home])
        found.append(home)
        is_permanent = pde.has(PRESENT) & kernel.starts[0].space.pool.is_permanent(home.frame)
        assume(has_top.implies(is_permanent))
        assume((~has_top & (first <= top_start)).implies(pde == UNUSED))

    kernel.words |= {
        "fields": fields,
        "list": UnknownFunction(),
        "strings": UnknownFunction(),
        "kernel pdes": UnknownFunction(describe_pde),
        "kernel entries": UnknownFunction(
            lambda page, entry: assume((page < library.user_top).implies(entry == 0))
        ),
    }
    state.memories |= {name: Layers(it) for name, it in kernel.words.items()} | regions.memories
    state.memories["fields"] = Layers(
        lambda at: plain[at.bits] if at.value in plain else fields(at)
    )
    state.memories["descriptors"] = Layers(UnknownFunction())  # `Start` gives the real ones
    regions.first_list = state.memories["list"]
    return Space(library, state, directory, state_frame, caller), found
