"""Every name in the library that the proofs depend on, checked before anything is solved.

Inner functions are not named here. The proofs find them in rustvm/ffi/proved.rs, and learn the
order of their parameters from the debug information, as they do the offset of each field.
"""

from typing import NamedTuple


class Loop(NamedTuple):
    """A loop that is proved by induction, and so has hints that follow its shape."""

    hints: str
    """The file that has them."""
    depth: int = 1
    """How many loops lie one inside another."""
    function: str = ""
    """The Rust function that holds it, unless proved.rs has one of the loop's own name."""
    maps: tuple[str, ...] = ("course", "large")


LOOPS = {
    "find": Loop("inner/lists.py"),
    "move_rows": Loop("inner/moving.py"),
    "rows_after": Loop("inner/room.py"),
    "highest_gap": Loop("model/searching.py", function="highest_gap"),
    "missing_tables": Loop("model/charging.py", function="missing_tables", maps=("large",)),
    "reserve_tables": Loop("model/charging.py", function="reserve_tables", maps=("large",)),
    "release_frames": Loop("inner/releasing.py", depth=2),
    "release_tables": Loop("inner/releasing.py", maps=("large",)),
    "set_rights": Loop("inner/regranting.py", depth=2),
    "share_frames": Loop("inner/sharing.py"),
    "share_with": Loop("theorems/forking.py", function="share_with"),
    "reserve_like": Loop("theorems/forking.py", function="reserve_tables_like", maps=("large",)),
    "count_untouched_in_shared_maps": Loop("inner/populating.py", depth=2),
    "populate_shared_maps": Loop("inner/populating.py", depth=2),
    "add_maps": Loop("inner/unmapping.py"),
    "unmap_files": Loop("inner/unmapping.py"),
    "remove_writers": Loop("inner/writers.py", depth=2),
    "copy_from_cache": Loop("inner/copying.py"),
    "page": Loop("model/chunks.py", function="page"),
    "add_map": Loop("model/chunks.py", depth=2),
    "remove_map": Loop("inner/indexing.py", depth=2),
    "first_file": Loop("inner/loading.py", function="first_file"),
    "missing_frames": Loop("inner/loading.py", depth=2),
    "link_to": Loop("inner/loading.py", function="link_to"),
    "fill": Loop("inner/loading.py", function="fill"),
    "begin_write_back": Loop("inner/saving.py", depth=2),
    "evict": Loop("inner/evicting.py", depth=2),
    "write_back": Loop("inner/saving.py"),
    "write_files": Loop("inner/finishing.py", depth=2),
    "count_own_pages": Loop("inner/maps.py"),
    "count_text_pages": Loop("inner/maps.py"),
    "only_maps": Loop("inner/maps.py"),
    "may_protect": Loop("inner/maps.py"),
    "protect": Loop("theorems/protection.py", function="protect"),
    "copy_text": Loop("inner/protecting.py"),
    "make_scratch": Loop("inner/scratch.py", function="make_scratch"),
    "check_range": Loop("inner/judging.py"),
    "check": Loop("theorems/pointers.py", function="check"),
    "fetch_string": Loop("theorems/strings.py", depth=2, function="fetch_string"),
}

THREAD_FIELDS = "out_of_memory_at", "strings", "strings_used"
"""Those of `ThreadState`."""
FIELDS = (
    *("heap_start", "heap_end", "writable_start", "writable_end", "resident_end"),
    *("accounted_pages", "tables", "overcommits", "threads", "lock"),
    *THREAD_FIELDS,
)
"""Those of `State` that the theorems speak of, besides its two arrays. It may have others."""

KINDS = (
    *("Gap", "Text", "Data", "Guard", "Stack"),
    *("Heap", "SharedPage", "PrivateMap", "SharedMap", "FileMap"),
)
"""The first variants of `Kind`, in the order of their numbers."""
