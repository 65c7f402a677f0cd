# Builds xv6 and runs it. `make help` lists the targets. It must work with a Mac's GNU make 3.81.

# gdb follows a CPU, so it would lose a program that moved to another.
CPUS ?= $(if $(and $(PROG),$(DEBUG_STUB)),1,2)
MEMORY ?= course
FS ?= fs.img
FSBLOCKS ?= 10240
FSINODES ?= 256
GDBPORT ?= $(shell expr `id -u` % 5000 + 25000)

# The two memory maps are in include/param.h.
ifeq ($(strip $(MEMORY)),large)
MAP_FLAGS := -DLARGE_MEMORY
else ifneq ($(strip $(MEMORY)),course)
$(error MEMORY is '$(MEMORY)', and must be course (the default) or large)
endif

# The value of the named variable, worked out when it is first needed and then remembered.
once = $(if $(filter undefined,$(origin $(1).value)),$(eval $(1).value := $$($(1))))$($(1).value)

# The tools are looked for when a recipe first needs them: set-up may only just have installed them.
CHOSEN_TOOLS := CC='$(if $(filter default,$(origin CC)),,$(CC))' TOOLPREFIX='$(TOOLPREFIX)'
FIND_PREFIX = $(or $(TOOLPREFIX),$(shell $(CHOSEN_TOOLS) sh tools/toolprefix.sh 2>/dev/null))
CROSS = $(call once,FIND_PREFIX)
ifeq ($(origin CC),default)
CC = $(CROSS)gcc
endif
LD = $(CROSS)ld
AR = $(CROSS)ar
OBJCOPY = $(CROSS)objcopy
HOSTCC ?= gcc
# make would look for the tools too early, to put them in set-up's environment.
unexport CC LD AR OBJCOPY CFLAGS CROSS OPTIONAL_CFLAGS

MAKEFLAGS += --no-builtin-rules
.SUFFIXES:
.DELETE_ON_ERROR:
.PHONY: all clean help setup compiler advice where qemu qemu-nox qemu-gdb qemu-nox-gdb gdb .gdbinit FORCE

all: xv6.img fs.img

# Starts a recipe line: prints a short line in place of the command, unless V=1.
say = $(if $(filter 1,$(V)),,@printf '  %-7s %s\n' $(1) $(2);)
# The option, if the compiler knows it.
if_known = $(shell $(CC) -m32 -Werror $(1) -fsyntax-only -x c /dev/null 2>/dev/null && echo $(1))

WARNINGS := -Wall $(if $(WERROR),-Wextra -Werror)
HOSTCFLAGS := -O2 -g $(WARNINGS)
# Distributions turn on hardening that needs a C library, a loader or a newer processor. Stack
# probes need none, and keep a large frame from stepping over a guard page. _LIBC_LIMITS_H_ keeps
# gcc's <limits.h> from looking for a C library's.
CFLAGS = -m32 -march=i586 -std=gnu11 -g -ffreestanding -fno-pie -fno-stack-protector \
  -U_FORTIFY_SOURCE -D_LIBC_LIMITS_H_ -fno-strict-aliasing -fno-omit-frame-pointer \
  -fno-asynchronous-unwind-tables $(OLD_C) $(OPTIONAL_CFLAGS) $(WARNINGS) $(MAP_FLAGS) $(RELATIVE) \
  -I include -I $(RUSTVM_INCLUDE)
# Debug information names no folder, so that in a copy of this tree gdb shows the copy's source.
RELATIVE := -fdebug-prefix-map="$$PWD"=.
TRY_CFLAGS = $(call if_known,-fcf-protection=none) $(call if_known,-fstack-clash-protection) \
  $(call if_known,-fpermissive)
OPTIONAL_CFLAGS = $(call once,TRY_CFLAGS)
# Code written for the course may define a variable in a header, or call a function that it has not
# declared. Compilers of its day allowed that, and the latest must be told to.
OLD_C := -fcommon $(if $(WERROR),,$(addprefix -Wno-error=,implicit-function-declaration \
  implicit-int int-conversion incompatible-pointer-types return-type))
LDFLAGS := -m elf_i386 -z noexecstack -z max-page-size=4096

# The objects for the C and assembly files in a folder.
SOURCES := $(shell sh tools/sources.sh)
objects_in = $(sort $(patsubst %,build/%.o,$(basename $(filter $(SOURCES),$(wildcard $(1)/*.[cS])))))

# Inside the rustvm repository the crate is one level up, and missing tools get installed.
# Anywhere else this folder stands alone, with the copy in rust/.
ifneq ($(wildcard ../rustvm/link/rustvm.mk),)
RUSTVM_CRATE := ..
setup:
	@$(CHOSEN_TOOLS) sh ../scripts/setup.sh cc $(if $(wildcard $(RUSTVM_OBJECT)),,rust) \
	  $(if $(filter qemu%,$(MAKECMDGOALS)),qemu) $(if $(filter gdb,$(MAKECMDGOALS)),for-gdb)
compiler gdb: | setup
else ifneq ($(wildcard rust/rustvm/link/rustvm.mk),)
RUSTVM_CRATE := rust
else
$(error rust/ is missing. Run make in the rustvm repository before copying xv6/ out of it)
endif

# Some Windows editors save text as UTF-16, which neither make nor a compiler reads. Such a source
# file is refused when it is needed, and a header or makefile at once.
UTF16 := $(if $(filter-out clean help,$(or $(MAKECMDGOALS),all)),$(shell sh tools/utf16.sh))
refuse_utf16 = $(error $(1) is saved as UTF-16. Save it as UTF-8)
$(foreach file,$(filter-out %.c %.S,$(UTF16)),$(call refuse_utf16,$(file)))
$(foreach file,$(UTF16),$(eval build/$(basename $(file)).o: FORCE; $$(call refuse_utf16,$(file))))

RUSTVM_CPPFLAGS := -I include $(MAP_FLAGS)
RUSTVM_OBJECT := rust/rustvm$(if $(MAP_FLAGS),-large).o
rust: | compiler
include $(RUSTVM_CRATE)/rustvm/link/rustvm.mk
include kernel/makefile.mk user/makefile.mk tools/makefile.mk

ifneq ($(filter-out clean help where gdb rust advice,$(or $(MAKECMDGOALS),all)),)
$(shell sh tools/stale.sh $(MAKE_VERSION))
endif
-include $(wildcard build/*/*.d build/*/*/*.d)

compiler:
	@$(CHOSEN_TOOLS) sh tools/toolprefix.sh >/dev/null

# This comes before the build, since a file that was left out may be why the build fails.
advice:
	@sh tools/unbuilt.sh $(addprefix build/kernel/,$(KERNEL_OBJECTS)) $(SHARED_OBJECTS) $(USER_OBJECTS) \
	  $(MKFS_OBJS) || true

# lib/ is linked into both the kernel and the programs, so it may use no floating point.
SHARED_OBJECTS := $(call objects_in,lib)
kernel/kernel build/user/library.a: $(SHARED_OBJECTS)

build/lib/%.o: lib/%.c build/flags
	@mkdir -p $(@D)
	$(call say,CC,$<) $(CC) $(CFLAGS) -Os -mno-80387 -mno-mmx -mno-sse -MMD -MP -c -o $@ $<

build/lib/%.o: lib/%.S build/flags
	@mkdir -p $(@D)
	$(call say,AS,$<) $(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

# Rewrites a file only when its text would change, so that a setting can be a prerequisite.
record = @mkdir -p build; text="$(1)"; [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || echo "$$text" >$@

build/flags: FORCE | compiler advice
	$(call record,$$($(CC) --version | head -n 1) $$($(HOSTCC) --version | head -n 1) $(LD) \
	  $(filter-out $(RELATIVE),$(CFLAGS)) $(KERNEL_CFLAGS) $(KERNEL_LDFLAGS) $(USER_CFLAGS) \
	  $(USER_LDFLAGS) $(INITCODE_LDFLAGS))

# A link is also out of date when one of its files has gone, or its script has been replaced.
kernel/kernel: build/kernel-parts
build/kernel-parts: FORCE
	$(call record,$(KERNEL_OBJECTS) $(SHARED_OBJECTS) $$(cat kernel/*.ld | cksum))

build/user/library.a: build/user-parts
build/user-parts: FORCE
	$(call record,$(FOLDER_OBJECTS) $(SHARED_OBJECTS) $$(cat /dev/null $(wildcard user/*.ld) | cksum))

build/contents: FORCE
	$(call record,$(FSBLOCKS) $(FSINODES) $(USER_PROGS) $$(cksum README))

build/overcommit: FORCE
	$(if $(filter-out 0 1,$(OVERCOMMIT)),$(error OVERCOMMIT is '$(OVERCOMMIT)', and must be 0 (the default) or 1))
	$(call record,$(or $(OVERCOMMIT),0))

build/memory: FORCE
	$(call record,$(strip $(MEMORY)))

xv6.img: build/kernel/bootblock.bin kernel/kernel
	$(call say,IMAGE,$@) cat $^ >$@.tmp && dd if=$@.tmp of=$@ bs=65536 conv=sync 2>/dev/null && rm $@.tmp

# mkfs writes the image whole or not at all, so a failure must not make `make` delete the old one.
# After a switch of memory map it replaces just the programs, and the user's files stay.
.PRECIOUS: fs.img
fs.img: build/tools/mkfs build/contents build/memory README $(USER_PROGS:%=build/fs/%)
	$(call say,MKFS,$@) build/tools/mkfs \
	  $(if $(filter build/contents,$?),,$(if $(filter build/memory,$?),--update)) \
	  -b $(FSBLOCKS) -i $(FSINODES) $@ README $(USER_PROGS:%=build/fs/%)

# Only mkfs removes fs.img, since it keeps one that holds files written in the guest.
clean: $(if $(wildcard fs.img),build/tools/mkfs)
	@[ ! -f fs.img ] || build/tools/mkfs --retire fs.img
	$(call say,CLEAN,build) rm -rf build rust/target kernel/kernel xv6.img .gdbinit

include qemu.mk

where:
	@[ -n "$(EIP)" ] || { echo 'usage: make where EIP=0x1023 [PROG=tester], or PROG=kernel' >&2; exit 2; }
	@$(CROSS)addr2line -pfi -e $(if $(filter kernel,$(PROG)),kernel/kernel,build/user/$(or $(PROG),tester).elf) \
	  $(EIP) | sed 's| \./| |'

help:
	@echo 'make               build xv6.img and fs.img'
	@echo 'make qemu          boot them, in a window if there is a display (CPUS=2, FS=fs.img)'
	@echo 'make qemu MEMORY=large    the same, with 2 GiB of user space and 224 MiB of RAM'
	@echo 'make qemu OVERCOMMIT=1    the same, granting more memory than there is'
	@echo 'make qemu-nox      boot them in this terminal'
	@echo 'make qemu-gdb      boot them stopped, for gdb (GDBPORT=n; PROG=tester to debug that program)'
	@echo 'make qemu-nox-gdb  the same, in this terminal'
	@echo 'make gdb           in a second terminal, attach gdb to either'
	@echo 'make where EIP=0x1023 PROG=tester    the source line at an address (or PROG=kernel)'
	@echo 'make clean         remove what was built, except the compiled Rust library'
	@echo 'Settings: V=1 shows commands. CC, TOOLPREFIX, QEMU, QEMUEXTRA, FSBLOCKS, FSINODES, WERROR=1, NO_INSTALL=1.'
