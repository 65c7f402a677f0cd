# The targets that boot the images.

# Looked for when a recipe needs it, since set-up may only just have installed it.
FOUND_QEMU = $(or $(QEMU),$(shell for name in qemu-system-i386 qemu-system-x86_64 qemu; do \
  command -v $$name >/dev/null && echo $$name && break; done),qemu-system-i386)

check_qemu = case "$$($(FOUND_QEMU) -version 2>/dev/null || echo missing)" in \
  missing) echo '$(FOUND_QEMU) was not found. Install qemu-system-i386 (on Debian the package is' \
    'qemu-system-x86), or set QEMU to its path.' >&2; exit 1 ;; \
  *' version '[012].*) echo '$(FOUND_QEMU) is too old. Install version 3 or later.' >&2; exit 1 ;; \
  esac

# When a terminal closes, only its session leader is told. If that is make, it just waits for QEMU.
# So this watches the terminal, and ends the shell that is about to become QEMU.
end_with_terminal = if [ -t 1 ]; then \
  (while [ -t 1 ]; do kill -0 $$$$ || exit; sleep 0.3; done; kill $$$$) 2>/dev/null & fi

QEMUOPTS = -smp $(CPUS) -m 64 -nic none -no-reboot -serial mon:stdio \
  -drive file=xv6.img,index=0,media=disk,format=raw -drive file=$(FS),index=1,media=disk,format=raw \
  $(QEMUEXTRA)

# A window needs both a display and a QEMU that was built to open one.
WINDOW = $(if $(DISPLAY)$(WAYLAND_DISPLAY),$(shell $(FOUND_QEMU) -display help | grep -xm1 'gtk\|sdl'))

qemu qemu-gdb: SCREEN = $(or $(WINDOW),none)
qemu-nox qemu-nox-gdb: SCREEN = none
qemu-gdb qemu-nox-gdb: DEBUG_STUB = -S -gdb tcp:127.0.0.1:$(GDBPORT)
qemu-gdb qemu-nox-gdb: .gdbinit

ifneq ($(filter qemu%,$(MAKECMDGOALS)),)
ifneq ($(words $(filter 1 2 3 4 5 6 7 8,$(CPUS))),1)
$(error CPUS is '$(CPUS)', and must be a number from 1 to 8)
endif
endif

qemu qemu-nox qemu-gdb qemu-nox-gdb: xv6.img $(FS)
	@$(check_qemu)
	@$(if $(DEBUG_STUB),echo 'Waiting for gdb. In another terminal: cd xv6 && gdb -nx -x .gdbinit')
	@echo 'To quit, press Ctrl-A and then X.'
	$(if $(filter 1,$(V)),,@)$(end_with_terminal); \
	  exec $(FOUND_QEMU) -display $(SCREEN) $(QEMUOPTS) $(DEBUG_STUB)

.gdbinit:
	@printf '%s\n' 'file kernel/kernel' 'directory rust' 'target remote 127.0.0.1:$(GDBPORT)' >$@
