# The targets that boot the images.

# Looked for when a recipe needs it, since set-up may only just have installed it.
installed = $(firstword $(foreach name,$(1),$(if $(shell command -v $(name) 2>/dev/null;),$(name))))
CHOSEN_QEMU = $(or $(QEMU),$(call installed,qemu-system-i386 qemu-system-x86_64 qemu),qemu-system-i386)

# The 64-bit QEMU runs xv6 well, but shows gdb 64-bit registers, which a 32-bit kernel's debug
# information does not fit. So the 32-bit one takes its place.
FOUND_QEMU = $(if $(MISLEADS_GDB),qemu-system-i386 $(wordlist 2,99,$(QEMU)),$(CHOSEN_QEMU))
MISLEADS_GDB = $(if $(DEBUG_STUB),$(shell $(CHOSEN_QEMU) -help 2>/dev/null | \
  grep -E '^usage: [^ ]*(x86_64|kvm)'))

check_gdb = if command -v qemu-system-i386 >/dev/null; \
  then echo 'gdb cannot debug 32-bit code in $(CHOSEN_QEMU), so this uses qemu-system-i386.'; \
  else echo 'gdb cannot debug 32-bit code in $(CHOSEN_QEMU). Install qemu-system-i386 (on Debian' \
    'the package is qemu-system-x86).' >&2; exit 1; fi

check_qemu = case "$$($(FOUND_QEMU) -version 2>/dev/null || echo missing)" in \
  missing) echo '$(FOUND_QEMU) was not found. Install qemu-system-i386 (on Debian the package is' \
    'qemu-system-x86), or set QEMU to its path.' >&2; exit 1 ;; \
  *' version '[012].*) echo '$(FOUND_QEMU) is too old. Install version 3 or later.' >&2; exit 1 ;; \
  esac

# When a terminal closes, only its session leader is told. If that is make, it just waits for QEMU.
# So this watches the terminal, and ends the shell that is about to become QEMU.
end_with_terminal = if [ -t 1 ]; then \
  (while [ -t 1 ]; do kill -0 $$$$ || exit; sleep 0.3; done; kill $$$$) 2>/dev/null & fi

# The value of a C expression over param.h, as the compiler sees it.
from_params = $(shell echo 'int value = $(1);' | $(CC) -m32 $(MAP_FLAGS) -include include/param.h \
  -S -o - -x c - | awk '$$1 == ".long" { print $$2; exit }')

# In MiB: all that the kernel uses, and some for the firmware's tables.
RAM = $(call from_params,(PHYSTOP) / 0x100000 + 48)
MOST_CPUS = $(call from_params,NCPU > 8 ? NCPU : 8)

check_cpus = most=$(MOST_CPUS); [ '$(CPUS)' -ge 1 ] 2>/dev/null && [ '$(CPUS)' -le $$most ] || \
  { echo "CPUS is '$(CPUS)', and must be a number from 1 to $$most." >&2; exit 1; }

QEMUOPTS = -smp $(CPUS) -m $(RAM) -nic none -no-reboot -serial mon:stdio \
  -drive file=xv6.img,index=0,media=disk,format=raw -drive file=$(FS),index=1,media=disk,format=raw \
  $(QEMUEXTRA)

# A window needs both a display and a QEMU that was built to open one.
WINDOW = $(if $(DISPLAY)$(WAYLAND_DISPLAY),$(shell $(FOUND_QEMU) -display help | grep -Exm1 'gtk|sdl'))

# An ARM machine's own gdb knows no x86.
GDB = $(or $(if $(CROSS),$(call installed,$(CROSS)gdb gdb-multiarch i386-elf-gdb x86_64-elf-gdb)),gdb)

qemu qemu-gdb: SCREEN = $(or $(WINDOW),none)
qemu-nox qemu-nox-gdb: SCREEN = none
qemu-gdb qemu-nox-gdb: DEBUG_STUB = -S -gdb tcp:127.0.0.1:$(GDBPORT)
qemu-gdb qemu-nox-gdb: .gdbinit

qemu qemu-nox qemu-gdb qemu-nox-gdb: xv6.img $(FS)
	@$(check_cpus)
	@$(if $(MISLEADS_GDB),$(check_gdb))
	@$(check_qemu)
	@$(if $(DEBUG_STUB),echo 'Waiting for gdb. In another terminal: make gdb')
	@echo 'To quit, press Ctrl-A and then X.'
	$(if $(filter 1,$(V)),,@)$(end_with_terminal); \
	  exec $(FOUND_QEMU) -display $(SCREEN) $(QEMUOPTS) $(DEBUG_STUB)

.gdbinit:
	@$(if $(filter-out kernel $(USER_PROGS),$(PROG)), \
	  echo "PROG is '$(PROG)'. It must be one of: $(USER_PROGS)" >&2; exit 1)
	@printf '%s\n' 'file kernel/kernel' 'directory rust' 'source tools/kernel.gdb' \
	  'target remote 127.0.0.1:$(GDBPORT)' 'source tools/hex.py' 'source tools/stepping.py' \
	  $(if $(filter-out kernel,$(PROG)),'source tools/program.py' 'source tools/crash.py' 'program $(PROG)') >$@

# Job control gives gdb the terminal, since a Ctrl-C that is meant for it would end make.
gdb:
	@[ -f .gdbinit ] || { echo 'Run make qemu-gdb in another terminal first.' >&2; exit 1; }
	@[ ! -t 0 ] || set -m; $(GDB) -q -nx -x .gdbinit; exit $$?
