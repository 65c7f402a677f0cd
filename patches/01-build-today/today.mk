# What today's compilers and linkers need in order to build this tree. The Makefile includes it last.

# Each gives the option if the tool knows it.
cc_knows = $(shell $(CC) -m32 -Werror $(1) -c -x c -o /dev/null /dev/null 2>/dev/null && echo $(1))
ld_knows = $(shell $(LD) $(1) --version >/dev/null 2>&1 && echo $(1))
NO_NOTES := -Wa,-mx86-used-note=no

# Distributions turn on hardening that needs a loader, a C library or a newer processor, and mark
# objects with notes that end up in the boot code. The kernel's backtraces need frame pointers.
BARE_CFLAGS := -fno-pie -fno-stack-protector -fno-omit-frame-pointer \
  -fno-asynchronous-unwind-tables -mno-mmx -mno-sse \
  $(call cc_knows,-fcf-protection=none) $(call cc_knows,$(NO_NOTES))
KERNEL_CFLAGS += $(BARE_CFLAGS)
ASFLAGS += $(BARE_CFLAGS)
# Probing keeps a large frame from stepping over the page under the stack.
USER_CFLAGS += $(BARE_CFLAGS) $(call cc_knows,-fstack-clash-protection)

# Old C: a variable may be defined in a header, and loose types draw only a warning.
CFLAGS += -std=gnu11 -fcommon -Wno-error=implicit-function-declaration -Wno-error=implicit-int \
  -Wno-error=int-conversion -Wno-error=incompatible-pointer-types

QUIET_LDFLAGS := $(call ld_knows,--no-warn-rwx-segments) $(call ld_knows,--no-warn-execstack)
KERNEL_LDFLAGS += $(QUIET_LDFLAGS)
USER_LDFLAGS += $(QUIET_LDFLAGS)

# The disk gets stripped programs. Keep the ones with symbols, for gdb and addr2line.
.PRECIOUS: user/bin/%

# An object that was built with other flags is stale.
$(DEPS:.d=.o): Makefile today.mk kernel/makefile.mk user/makefile.mk

# A .d file from another machine names headers that are not here. This gets it made again, once.
ifndef MAKE_RESTARTS
%.h: ;
endif

# Goes before a command, and ends it when the terminal closes. Only the session's leader is told of
# that, and if the leader is make, it would wait for QEMU for ever.
UNTIL_HANGUP = if [ -t 1 ]; then \
  (while [ -t 1 ]; do kill -0 $$$$ || exit; sleep 0.3; done; kill $$$$) 2>/dev/null & fi; exec
