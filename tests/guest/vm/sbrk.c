// The heap's limits. A refused sbrk or shmem_access changes nothing.
#include "../high_heap.h"

static void
refuse(int change)
{
  uint end = heap_end();
  int spare = spare_pages();
  EQUAL(sbrk(change), -1);
  EQUAL(heap_end(), end);
  EQUAL(spare_pages(), spare);
}

static void
wrapping(void)
{
  char *heap = grow(2 * PAGE);
  stamp(heap, 2, 1);
  int end = (int)heap_end();
  int changes[] = {MOST, LEAST, LEAST + end, -end - 1, -end - PAGE};
  for (int i = 0; i < COUNT(changes); i++)
    refuse(changes[i]);
  if (USERTOP < MOST) {
    refuse(MOST - end);
    refuse(MOST - end + 1);
  }
  CHECK(stamped(heap, 2, 1));
}

static void
below_the_start(void)
{
  uint start = heap_end();
  refuse(-1);
  refuse(-PAGE);
  refuse(-(int)start);
  grow(100);
  refuse(-101);
  EQUAL(sbrk(-100), start + 100);
  EQUAL(heap_end(), start);
}

static void
stops_at(uint limit)
{
  int room = (int)(limit - heap_end());
  refuse(room + 1);
  refuse(room + PAGE);
  grow(room);
  store(limit - 1);
  refuse(1);
  grow(-room);
}

static void
the_top_and_each_shared_page(void)
{
  stops_at(USERTOP);
  for (int i = 0; i < SHARED_PAGES; i++) {
    char *page = share(i);
    stamp(page, 1, i);
    stops_at((uint)page);
    CHECK(stamped(page, 1, i));
  }
}

static void
refuse_shared_page(int number)
{
  int count = shmem_count(number);
  int spare = spare_pages();
  EQUAL(shmem_access(number), 0);
  EQUAL(shmem_count(number), count);
  EQUAL(spare_pages(), spare);
}

// One byte of heap in the page is enough. The refusal uses up no place in the order.
static void
a_shared_page_needs_a_whole_page(void)
{
  for (int i = 0; i < SHARED_PAGES; i++) {
    uint place = USERTOP - (i + 1) * PAGE;
    grow_to(place + 1);
    *(char *)place = 'h';
    refuse_shared_page(i);
    EQUAL(*(char *)place, 'h');
    grow(-1);
    EQUAL(shmem_access(i), place);
    EQUAL(shmem_access(0), USERTOP - PAGE);
    CHECK(*(char *)place != 'h');
  }
}

static void
bad_page_numbers(void)
{
  int numbers[] = {-1, SHARED_PAGES, 256, 0x10000, 0x40000000, MOST, LEAST};
  for (int i = 0; i < COUNT(numbers); i++) {
    refuse_shared_page(numbers[i]);
    EQUAL(shmem_count(numbers[i]), -1);
  }
  EQUAL(shmem_access(3), USERTOP - PAGE);
}

static void
each_page_costs_one(void)
{
  int spare = spare_pages();
  grow(1);
  EQUAL(spare_pages(), spare - 1);
  grow(PAGE - 1);
  EQUAL(spare_pages(), spare - 1);
  stamp(grow(20 * PAGE), 10, 1);
  EQUAL(spare_pages(), spare - 21);
  grow(-21 * PAGE);
  EQUAL(spare_pages(), spare);
}

// The page is in the TLB when it is given back.
static void
use_after_shrinking(uint address)
{
  grow_to(address + PAGE);
  store(address);
  grow(-PAGE);
  store(address);
}

static void
a_page_given_back_is_gone(void)
{
  faults(use_after_shrinking, heap_end(), "unmapped address write");
  faults(use_after_shrinking, USERTOP - PAGE, "unmapped address write");
}

int
main(void)
{
  move_heap_near_the_top();
  RUN(wrapping);
  RUN(below_the_start);
  RUN(the_top_and_each_shared_page);
  RUN(a_shared_page_needs_a_whole_page);
  RUN(bad_page_numbers);
  RUN(each_page_costs_one);
  RUN(a_page_given_back_is_gone);
  pass();
}
