//! The inner functions that the proofs take one at a time. A kernel never reads this table.
//!
//! The proofs find each function here, by the name on the left, so they do not care what it is called
//! or where it is. Taking a function's address also makes the compiler pass its arguments as they are
//! declared, and not in whatever way suits its callers. Each must be marked `#[inline(never)]`.

use super::Hardware;
use crate::cache::PageCache;
use crate::calls::{may_protect, only_maps, place};
use crate::paging::PageTables;
use crate::regions::RegionList;
use crate::space::{Mappings, Space};
use crate::uaccess::check_range;
use crate::vm::{Vm, WriteBack};

macro_rules! proved {
    ($($name:ident: $function:expr,)*) => {
        #[repr(C)]
        struct Proved {
            $($name: *const (),)*
        }

        // SAFETY: nothing reads the pointers.
        unsafe impl Sync for Proved {}

        #[unsafe(no_mangle)]
        static PROVED: Proved = Proved { $($name: $function as *const (),)* };
    };
}

proved! {
    find: RegionList::find,
    move_rows: RegionList::move_rows,
    set: RegionList::set,
    rows_after: RegionList::rows_after,

    release_frames: PageTables::<Hardware>::release_frames,
    release_tables: PageTables::<Hardware>::release_tables,
    set_rights: PageTables::<Hardware>::set_rights,
    share_frames: PageTables::<Hardware>::share_frames,

    expect_page: PageCache::expect_page::<Hardware>,
    add_map: PageCache::add_map::<Hardware>,
    remove_map: WriteBack::remove_map::<Hardware>,
    open_file: Vm::<Hardware>::open_file,
    missing_frames: PageCache::missing_frames::<Hardware>,
    read_if_missing: Vm::<Hardware>::read_if_missing,
    cache_pages: Vm::<Hardware>::cache_pages,
    begin_write_back: Vm::<Hardware>::begin_write_back,
    evict: PageCache::evict::<Hardware>,
    write_back: Vm::<Hardware>::write_back,
    write_files: WriteBack::write_files::<Hardware>,

    fault_in: Mappings::<Hardware>::fault_in,
    count_own_pages: Mappings::<Hardware>::count_own_pages,
    count_text_pages: Mappings::<Hardware>::count_text_pages,
    copy_text: Mappings::<Hardware>::copy_text,
    count_untouched_in_shared_maps: Mappings::<Hardware>::count_untouched_in_shared_maps,
    populate_shared_maps: Mappings::<Hardware>::populate_shared_maps,
    add_maps: Mappings::<Hardware>::add_maps,
    copy_from_cache: Mappings::<Hardware>::copy_from_cache,
    remove_writers: Mappings::<Hardware>::remove_writers,
    unmap_files: Mappings::<Hardware>::unmap_files,
    scratch_for: Space::<Hardware>::scratch_for,

    check_range: check_range::<Hardware>,
    fetch_word: Space::<Hardware>::fetch_word,

    place: place::<Hardware>,
    only_maps: only_maps::<Hardware>,
    may_protect: may_protect::<Hardware>,
}
