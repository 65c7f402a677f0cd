// A child's repeat call gives its parent's address. New pages go below, in each process apart.
#include "shared.h"

int
main(void)
{
  MAP(3, 0);
  MAP(1, 1);
  if (start_child()) {
    MAP(1, 1);
    MAP(3, 0);
    MAP(0, 2);
    end_child();
  }
  reap_child();
  MAP(2, 2);
  MAP(1, 1);
  end_with_pass();
}
