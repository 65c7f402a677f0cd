// A forbidden access kills that process alone, and the kernel names it.
#include "../memory.h"

static const char constant[] = "constant";

static void
null_pointers(void)
{
  uint addresses[] = {0, 0x10, PAGE - 1};
  for (int i = 0; i < COUNT(addresses); i++) {
    faults(load, addresses[i], "null pointer read");
    faults(store, addresses[i], "null pointer write");
    faults(call, addresses[i], "null pointer call");
  }
}

static void
unmapped(uint address)
{
  faults(load, address, "unmapped address read");
  faults(store, address, "unmapped address write");
  faults(call, address, "unmapped address call");
}

static void
the_gap(void)
{
  grow(PAGE);
  unmapped(heap_end());
  unmapped(USERTOP - 1);
  unmapped((uint)share(0) - 1);
}

static void
the_kernel(void)
{
  uint addresses[] = {USERTOP, VIDEO_MEMORY, KERNEL_START, KERNEL_END - 1, 0xFEE00020};
  for (int i = 0; i < COUNT(addresses); i++) {
    faults(load, addresses[i], "kernel address read");
    faults(store, addresses[i], "kernel address write");
    faults(call, addresses[i], "kernel address call");
  }
}

static void
text_and_constants(void)
{
  uint addresses[] = {PAGE, (uint)store, (uint)constant, region(PMAP_TEXT)->end - 1};
  for (int i = 0; i < COUNT(addresses); i++) {
    load(addresses[i]);
    faults(store, addresses[i], "write to read-only memory");
  }
}

static void
the_guard_page(void)
{
  uint guard = region(PMAP_GUARD)->start;
  load(guard - 1);
  faults(load, guard, "stack overflow");
  faults(store, guard + PAGE - 1, "stack overflow");
}

static void
recurse_for_ever(uint first_refused)
{
  (void)first_refused;
  __asm__ volatile("1: call 1b");
}

static void
endless_recursion(void)
{
  faults(recurse_for_ever, region(PMAP_STACK)->start - sizeof(uint), "stack overflow");
}

static void
the_stack_holds_16_kib(void)
{
  char nearly_all[STACK_BYTES - PAGE / 2];
  memset(nearly_all, 's', sizeof(nearly_all));
  CHECK(all_are(nearly_all, sizeof(nearly_all), 's'));
  uint bottom = region(PMAP_STACK)->start;
  EQUAL(region(PMAP_STACK)->end - bottom, STACK_BYTES);
  store(bottom);
}

static void
exec_a_main_that_returns(uint return_address)
{
  (void)return_address;
  char *argv[] = {"tester", "return", 0};
  exec("tester", argv);
}

static void
returning_from_main(void)
{
  faults(exec_a_main_that_returns, 0xFFFFFFFF, "return from main without exit");
}

int
main(int argc, char **argv)
{
  if (argc == 2 && strcmp(argv[1], "return") == 0)
    return 0;
  RUN(null_pointers);
  RUN(the_gap);
  RUN(the_kernel);
  RUN(text_and_constants);
  RUN(the_guard_page);
  RUN(endless_recursion);
  RUN(the_stack_holds_16_kib);
  RUN(returning_from_main);
  pass();
}
