# Builds xv6 and runs it. `make help` lists the targets.

CPUS ?= 2
FS ?= fs.img
FSBLOCKS ?= 10240
FSINODES ?= 256
GDBPORT ?= $(shell expr `id -u` % 5000 + 25000)

ifeq ($(origin CC),default)
CC := $(TOOLPREFIX)gcc
endif
LD := $(TOOLPREFIX)ld
AR := $(TOOLPREFIX)ar
OBJCOPY := $(TOOLPREFIX)objcopy
HOSTCC ?= gcc

MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean help setup where qemu qemu-nox qemu-gdb qemu-nox-gdb .gdbinit FORCE

all: xv6.img fs.img

# Starts a recipe line: prints a short line in place of the command, unless V=1.
say = $(if $(filter 1,$(V)),,@printf '  %-7s %s\n' $(1) $(2);)
# The option, if the compiler knows it.
if_known = $(shell $(CC) -m32 -Werror $(1) -fsyntax-only -x c /dev/null 2>/dev/null && echo $(1))

WARNINGS := -Wall $(if $(WERROR),-Wextra -Werror)
HOSTCFLAGS := -O2 -g $(WARNINGS)
# Distributions turn on hardening that needs a C library, a loader or a newer processor. Stack
# probes need none, and keep a large frame from stepping over a guard page.
CFLAGS = -m32 -march=i586 -std=gnu11 -g -ffreestanding -fno-pie -fno-stack-protector \
  -U_FORTIFY_SOURCE -fno-strict-aliasing -fno-omit-frame-pointer -fno-asynchronous-unwind-tables \
  $(OPTIONAL_CFLAGS) $(WARNINGS) -I include -I $(RUSTVM_INCLUDE)
OPTIONAL_CFLAGS = $(eval OPTIONAL_CFLAGS := $(call if_known,-fcf-protection=none) \
  $(call if_known,-fstack-clash-protection))$(OPTIONAL_CFLAGS)
LDFLAGS := -m elf_i386 -z noexecstack -z max-page-size=4096

# Inside the rustvm repository the crate is one level up, and missing tools get installed.
# Anywhere else this folder stands alone, with the copy in rust/.
ifneq ($(wildcard ../rustvm/link/rustvm.mk),)
RUSTVM_CRATE := ..
setup:
	@sh ../scripts/setup.sh cc $(if $(wildcard $(RUSTVM_OBJECT)),,rust) \
	  $(if $(filter qemu%,$(MAKECMDGOALS)),qemu)
rust build/flags: | setup
else ifneq ($(wildcard rust/rustvm/link/rustvm.mk),)
RUSTVM_CRATE := rust
else
$(error rust/ is missing. Run make in the rustvm repository before copying xv6/ out of it)
endif

include $(RUSTVM_CRATE)/rustvm/link/rustvm.mk
include kernel/makefile.mk user/makefile.mk tools/makefile.mk
-include $(wildcard build/*/*.d build/*/*/*.d)

# Rewrites a file only when its text would change, so that a setting can be a prerequisite.
record = @mkdir -p build; text="$(1)"; [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || echo "$$text" >$@

build/flags: FORCE
	$(call record,$$($(CC) --version | head -n 1) $$($(HOSTCC) --version | head -n 1) $(LD) \
	  $(CFLAGS) $(KERNEL_CFLAGS) $(KERNEL_LDFLAGS) $(USER_CFLAGS) $(USER_LDFLAGS) $(INITCODE_LDFLAGS))

build/contents: FORCE
	$(call record,$(FSBLOCKS) $(FSINODES) $(USER_PROGS))

xv6.img: build/kernel/bootblock.bin kernel/kernel
	$(call say,IMAGE,$@) cat $^ >$@.tmp && dd if=$@.tmp of=$@ bs=65536 conv=sync 2>/dev/null && rm $@.tmp

# mkfs writes the image whole or not at all, so a failure must not make `make` delete the old one.
.PRECIOUS: fs.img
fs.img: build/tools/mkfs build/contents README $(USER_PROGS:%=build/fs/%)
	$(call say,MKFS,$@) build/tools/mkfs -b $(FSBLOCKS) -i $(FSINODES) $@ README $(USER_PROGS:%=build/fs/%)

# Only mkfs removes fs.img, since it keeps one that holds files written in the guest.
clean: $(if $(wildcard fs.img),build/tools/mkfs)
	@[ ! -f fs.img ] || build/tools/mkfs --retire fs.img
	$(call say,CLEAN,build) rm -rf build rust/target kernel/kernel xv6.img .gdbinit

include qemu.mk

where:
	@[ -n "$(EIP)" ] || { echo 'usage: make where EIP=0x1023 [PROG=tester], or PROG=kernel' >&2; exit 2; }
	@$(TOOLPREFIX)addr2line -pfi -e $(if $(filter kernel,$(PROG)),kernel/kernel,build/user/$(or $(PROG),tester).elf) \
	  $(EIP) | sed 's|$(CURDIR)/||'

help:
	@echo 'make               build xv6.img and fs.img'
	@echo 'make qemu          boot them, in a window if there is a display (CPUS=2, FS=fs.img)'
	@echo 'make qemu-nox      boot them in this terminal'
	@echo 'make qemu-gdb      boot them stopped, for gdb; also qemu-nox-gdb (GDBPORT=n)'
	@echo 'make where EIP=0x1023 PROG=tester    the source line at an address (or PROG=kernel)'
	@echo 'make clean         remove what was built, except the compiled Rust library'
	@echo 'Settings: V=1 shows commands. CC, TOOLPREFIX, QEMU, QEMUEXTRA, FSBLOCKS, FSINODES, WERROR=1.'
