// Stays alive after the exec until its parent has read the counts.
#include "course.h"

int
main(void)
{
  take_turns();
  end_child();
}
