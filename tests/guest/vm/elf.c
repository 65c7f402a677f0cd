// exec runs a well-formed ELF file however it is laid out, and refuses every other.
#include "../elf_file.h"
#include "../files.h"
#include "../memory.h"

enum { BODY_BYTES = 5000, BSS_BYTES = 6000, IMAGE_BYTES = BODY_BYTES + BSS_BYTES };
enum { SECOND_ADDRESS = 0x8000 };

// The body follows the headers at once, so its place in the file is not page-aligned.
static struct file {
  struct elf_header header;
  struct segment segments[2];
  char body[BODY_BYTES];
} file;

enum { SEGMENTS_AT = __builtin_offsetof(struct file, segments) };
enum { BODY_AT = __builtin_offsetof(struct file, body) };

// The program adds one to the last byte of its body, sends its whole image to descriptor 0 and
// exits. It is assembled here and only ever run from a copy.
extern char program[], program_end[];

static __attribute__((used)) void
assemble_program(void)
{
  __asm__ volatile("program: incb %c0;"
                   "push %1; push %2; push $0; push $0; mov %3, %%eax; int %5;"
                   "mov %4, %%eax; int %5;"
                   "program_end:"
                   :
                   : "i"(PAGE + BODY_BYTES - 1), "i"(IMAGE_BYTES), "i"(PAGE), "i"(SYS_write),
                     "i"(SYS_exit), "i"(T_SYSCALL));
}

static void
set_segment(struct segment *segment, uint address, uint file_size, uint memory_size)
{
  segment->type = LOAD;
  segment->offset = BODY_AT;
  segment->address = segment->physical_address = address;
  segment->file_size = file_size;
  segment->memory_size = memory_size;
  segment->rights = READ_WRITE_EXECUTE;
  segment->alignment = 4;
}

static void
make_good_file(void)
{
  memset(&file, 0, sizeof(file));
  memmove(file.header.magic, "\177ELF", 4);
  file.header.word_size = file.header.byte_order = file.header.ident_version = 1;
  file.header.type = EXECUTABLE;
  file.header.machine = INTEL_386;
  file.header.version = 1;
  file.header.entry = PAGE;
  file.header.segments_at = file.header.header_size = SEGMENTS_AT;
  file.header.segment_size = sizeof(struct segment);
  file.header.segment_count = 2;
  set_segment(&file.segments[0], PAGE, BODY_BYTES, IMAGE_BYTES);
  set_segment(&file.segments[1], SECOND_ADDRESS, 16, 32);
  for (int i = 0; i < BODY_BYTES; i++)
    file.body[i] = (char)(1 + i % 199);
  memmove(file.body, program, program_end - program);
}

static char *made_argv[] = {"made", 0};

// Bytes that follow the body in the file must not turn up in the bss.
static void
accept(void)
{
  static char image[IMAGE_BYTES];
  int fd = must_open("made", O_CREATE | O_WRONLY);
  EQUAL(write(fd, &file, sizeof(file)), sizeof(file));
  EQUAL(write(fd, "trailer", 7), 7);
  close(fd);

  struct crew crew;
  if (crew_start(&crew) == 0)
    CHECK(exec("made", made_argv) != -1);
  for (int got = 0; got < IMAGE_BYTES;) {
    int more = read(crew.reports[0], image + got, IMAGE_BYTES - got);
    CHECK(more > 0);
    got += more;
  }
  EQUAL(crew_wait(&crew), 0);
  file.body[BODY_BYTES - 1]++;
  CHECK(same_bytes(image, file.body, BODY_BYTES));
  CHECK(all_are(image + BODY_BYTES, BSS_BYTES, 0));
}

// As the linker's --omagic lays a program out.
static void
one_writable_segment(void)
{
  file.header.segment_count = 1;
  accept();
}

// The file that each defect below is one step away from.
static void
two_segments(void)
{
  accept();
}

static void
refuse(int size, const char *defect)
{
  printf(1, "  %s\n", defect);
  make_file("made", &file, size);
  char *page = share(0);
  stamp(page, 1, size);
  int spare = spare_pages();
  EQUAL(exec("made", made_argv), -1);
  EQUAL(spare_pages(), spare);
  EQUAL(shmem_count(0), 1);
  CHECK(stamped(page, 1, size));
  make_good_file();
}

#define REFUSE(change) ((change), refuse(sizeof(file), #change))

static void
cut_short(void)
{
  refuse(0, "empty");
  refuse(SEGMENTS_AT - 1, "in the header");
  refuse(BODY_AT - 1, "in the list of segments");
  refuse(BODY_AT, "before the body");
  refuse(sizeof(file) - 1, "by one byte");
  REFUSE(file.header.segments_at = sizeof(file));
  REFUSE(file.header.segments_at = 0xFFFFFFF0);
  REFUSE(file.header.segment_count = 0xFFFE);
  REFUSE(file.segments[1].offset = sizeof(file) - 15);
  REFUSE(file.segments[1].offset = 0xFFFFFFF8);
}

static void
not_for_this_machine(void)
{
  REFUSE(file.header.magic[3] = 'G');
  REFUSE(file.header.word_size = 2);
  REFUSE(file.header.byte_order = 2);
  REFUSE(file.header.machine = 40);
  REFUSE(file.header.machine = 62);
  REFUSE(file.header.type = 1);
  REFUSE(file.header.segment_size = 0);
}

static void
misplaced_segments(void)
{
  struct segment *second = &file.segments[1];
  REFUSE(file.header.segment_count = 0);
  REFUSE(file.header.entry = 0x100000);
  REFUSE(second->file_size = second->memory_size + 1);

  REFUSE(second->address = PAGE);
  REFUSE(second->address = PAGE + IMAGE_BYTES - 1);
  REFUSE(file.segments[0].memory_size = SECOND_ADDRESS);

  REFUSE(second->address = 0xFFFFFFF0);
  REFUSE(second->memory_size = 0xFFFFFFFF);
  REFUSE(second->memory_size = 16U - SECOND_ADDRESS);

  REFUSE(file.segments[0].address = 0);
  REFUSE(file.segments[0].address = PAGE - 1);
  REFUSE(second->address = 16);

  REFUSE(second->address = USERTOP - 16);
  REFUSE(second->address = USERTOP);
  REFUSE(second->address = KERNEL_START);
  REFUSE(second->memory_size = USERTOP);
  REFUSE(second->address = USERTOP - STACK_BYTES - PAGE);
}

int
main(void)
{
  make_good_file();
  RUN(one_writable_segment);
  RUN(two_segments);
  RUN(cut_short);
  RUN(not_for_this_machine);
  RUN(misplaced_segments);
  pass();
}
