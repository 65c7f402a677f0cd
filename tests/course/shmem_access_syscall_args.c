// Buffers and strings in a shared page work. Those in the gap or past the top give -1.
#include "pointers.h"
#include "shared.h"

static void
use_good_pointers(char *page)
{
  char *last_bytes = page + PAGE_BYTES - 8;
  int *fds = (int *)(page + 0x100);
  struct stat *status = (struct stat *)(page + 0x200);
  int fd;

  EXPECT(pipe(fds), 0);
  strcpy(page, "shmfile");
  EXPECT(write(fds[1], page, 8), 8);
  EXPECT(read(fds[0], last_bytes, 8), 8);
  EXPECT(strcmp(last_bytes, "shmfile"), 0);

  fd = open(last_bytes, O_CREATE | O_RDWR);
  EXPECT(fd >= 0, 1);
  EXPECT(write(fd, page, PAGE_BYTES), PAGE_BYTES);
  EXPECT(fstat(fd, status), 0);
  EXPECT(status->size, PAGE_BYTES);
  close(fd);
  EXPECT(unlink("shmfile"), 0);
}

int
main(void)
{
  static const uint outside[] = {SLOT(SHARED_PAGES + 1), SLOT(1),  SLOT(0) - 1,
                                 USER_END - 4,           USER_END, 0x100000};
  uint i;
  MAP(3, 0);
  use_good_pointers((char *)SLOT(0));

  // A string that starts in the page's last bytes now has no end below the top.
  memset((void *)SLOT(0), 'x', PAGE_BYTES);
  for (i = 0; i < sizeof outside / sizeof outside[0]; i++) {
    expect_buffer_refused(outside[i]);
    expect_string_refused(outside[i]);
  }
  end_with_pass();
}
