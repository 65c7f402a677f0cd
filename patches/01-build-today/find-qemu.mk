# QEMU is no longer called qemu. A setting that names no program gives way to a search.
ifeq ($(shell command -v $(firstword $(QEMU) no-qemu) 2>/dev/null),)
QEMU := $(shell command -v qemu-system-i386 || command -v qemu-system-x86_64)
endif
