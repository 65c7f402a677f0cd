# What today's compilers and linkers need in order to build this tree. The Makefile includes it last.

#ifdef MIT
# A prefix that names no compiler on this machine gives way to the native one.
ifeq ($(shell command -v $(TOOLPREFIX)gcc 2>/dev/null),)
TOOLPREFIX :=
endif

#endif
# Each gives the option if the tool knows it.
cc_knows = $(shell $(CC) -m32 -Werror $(1) -c -x c -o /dev/null /dev/null 2>/dev/null && echo $(1))
ld_knows = $(shell $(LD) $(1) --version >/dev/null 2>&1 && echo $(1))
NO_NOTES := -Wa,-mx86-used-note=no

# Distributions turn on hardening that needs a loader, a C library or a newer processor, and mark
# objects with notes that end up in the boot code. The kernel's backtraces need frame pointers.
BARE_CFLAGS := -fno-pie -fno-stack-protector -fno-omit-frame-pointer \
  -fno-asynchronous-unwind-tables -mno-mmx -mno-sse \
  $(call cc_knows,-fcf-protection=none) $(call cc_knows,$(NO_NOTES))
# Probing keeps a large frame from stepping over the page under the stack.
PROBE_CFLAGS := $(call cc_knows,-fstack-clash-protection)
ASFLAGS += $(BARE_CFLAGS)
#ifdef COURSE
KERNEL_CFLAGS += $(BARE_CFLAGS)
USER_CFLAGS += $(BARE_CFLAGS) $(PROBE_CFLAGS)
#else
CFLAGS += $(BARE_CFLAGS)
$(UPROGS): CFLAGS += $(PROBE_CFLAGS)
#endif

# Old C: a variable may be defined in a header, and loose types draw only a warning.
CFLAGS += -std=gnu11 -fcommon -Wno-error=implicit-function-declaration -Wno-error=implicit-int \
  -Wno-error=int-conversion -Wno-error=incompatible-pointer-types

QUIET_LDFLAGS := $(call ld_knows,--no-warn-rwx-segments) $(call ld_knows,--no-warn-execstack)
#ifdef COURSE
KERNEL_LDFLAGS += $(QUIET_LDFLAGS)
USER_LDFLAGS += $(QUIET_LDFLAGS)

# The disk gets stripped programs. Keep the ones with symbols, for gdb and addr2line.
.PRECIOUS: user/bin/%
#else
LDFLAGS += $(QUIET_LDFLAGS)

# A file on the disk holds 70 KiB, which today's debugging information overflows. This moves it
# from _NAME to _NAME.debug.o, where gdb and addr2line find it.
SPLIT_DEBUG = $(OBJCOPY) --only-keep-debug $@ $@.debug.o && \
  $(OBJCOPY) --strip-debug --add-gnu-debuglink=$@.debug.o $@
#endif

# Whatever was built before these rules is stale.
$(filter-out rust/%,$(wildcard *.o */*.o initcode */initcode mkfs */mkfs)): \
  $(filter-out %.d,$(MAKEFILE_LIST))

# A .d file from another machine names headers that are not here. This gets it made again, once.
ifndef MAKE_RESTARTS
%.h: ;
endif

# Goes before a command, and ends it when the terminal closes. Only the session's leader is told of
# that, and if the leader is make, it would wait for QEMU for ever.
UNTIL_HANGUP = if [ -t 1 ]; then \
  (while [ -t 1 ]; do kill -0 $$$$ || exit; sleep 0.3; done; kill $$$$) 2>/dev/null & fi; exec
