// Addresses go down from the top in the order of the calls, for each of the 24 orders.
#include "shared.h"

static void
map_in_order(int a, int b, int c, int d)
{
  if (start_child()) {
    MAP(a, 0);
    MAP(b, 1);
    MAP(c, 2);
    MAP(d, 3);
    end_child();
  }
  reap_child();
}

int
main(void)
{
  int a, b, c;
  for (a = 0; a < SHARED_PAGES; a++)
    for (b = 0; b < SHARED_PAGES; b++)
      for (c = 0; c < SHARED_PAGES; c++)
        if (a != b && a != c && b != c)
          map_in_order(a, b, c, (0 + 1 + 2 + 3) - a - b - c);
  end_with_pass();
}
