// In an adopted tree, filling the address space at one go never takes the machine's last page.
// Without that, the course's usertests fails for one size of kernel in a dozen or so.
#include "../guest/out_of_memory.h"

enum { PAGES = 10 };

int
main(void)
{
  int nearly_full[2], machine_full[2];
  struct reservers reservers;
  EQUAL(pipe(nearly_full), 0);
  EQUAL(pipe(machine_full), 0);
  if (fork() == 0) {
    grow((int)(USERTOP - PAGES * PAGE - heap_end()));
    post(nearly_full[1]);
    await(machine_full[0]);
    EQUAL(sbrk(PAGES * PAGE), -1);
    EQUAL(spare_pages(), PAGES);
    grow((PAGES - 1) * PAGE);
    grow(PAGE);
    pass();
  }
  await(nearly_full[0]);
  reserve_all_but(&reservers, PAGES);
  post(machine_full[1]);
  wait();
  exit();
}
