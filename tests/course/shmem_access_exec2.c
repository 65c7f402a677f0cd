// After exec, mapping starts again from the top.
#include "shared.h"

int
main(void)
{
  MAP(0, 0);
  MAP(1, 1);
  MAP(2, 2);
  fill_page((void *)SLOT(2), 2);
  if (start_child())
    exec_program("echo", 0);
  reap_child();
  end_with_pass();
}
