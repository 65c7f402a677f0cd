# The kernel, its boot sector, and the first user program, which is built into it.
#
# The assignment: INITCODE_LDFLAGS keeps the first program out of page 0. See SOLUTION.md.
KERNEL_OBJECTS := \
	entry.o \
	acpi.o \
	apic.o \
	bio.o \
	bitmap.o \
	clock.o \
	console.o \
	content.o \
	directory.o \
	exec.o \
	faultlog.o \
	file.o \
	filemaps.o \
	foreground.o \
	fpu.o \
	highcalls.o \
	ide.o \
	initimage.o \
	inode.o \
	kalloc.o \
	kbd.o \
	keys.o \
	main.o \
	moments.o \
	names.o \
	panic.o \
	pipe.o \
	print.o \
	proc.o \
	sched.o \
	shootdown.o \
	sleeplock.o \
	spinlock.o \
	stack.o \
	string.o \
	swtch.o \
	syscall.o \
	sysfile.o \
	sysproc.o \
	task.o \
	threads.o \
	trap.o \
	trapasm.o \
	uart.o \
	utf8.o \
	vga.o \
	vm.o \
	waiters.o \
	watchdog.o

# The floating-point and vector registers hold a process's values, so the kernel may not use them.
KERNEL_CFLAGS := -O2 -mtune=generic -momit-leaf-frame-pointer -mno-80387 -mno-mmx -mno-sse \
  -Wframe-larger-than=1024
KERNEL_LDFLAGS := -T kernel/kernel.ld
# Page 0 stays unmapped in the first process too.
INITCODE_LDFLAGS := --entry=start --section-start=.text=0x1000

# Only this file hears of OVERCOMMIT, so that switching it leaves the programs and the disk alone.
build/kernel/exec.o: FILE_CFLAGS := $(if $(filter 1,$(OVERCOMMIT)),-DOVERCOMMIT)
build/kernel/exec.o: build/overcommit

build/kernel/%.o: kernel/%.c build/flags | $(RUSTVM_HEADERS)
	@mkdir -p $(@D)
	$(call say,CC,$<) $(CC) $(CFLAGS) $(KERNEL_CFLAGS) $(FILE_CFLAGS) -MMD -MP -c -o $@ $<

build/kernel/%.o: kernel/%.S build/flags
	@mkdir -p $(@D)
	$(call say,AS,$<) $(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

kernel/kernel: $(addprefix build/kernel/,$(KERNEL_OBJECTS)) $(RUSTVM_OBJECT) kernel/kernel.ld
	$(call say,LD,$@) $(LD) $(LDFLAGS) $(KERNEL_LDFLAGS) -o $@ $(filter %.o,$^)

kernel/kernel: build/kernel/calls.checked
build/kernel/calls.checked: build/kernel/syscall.o kernel/check-calls.sh
	$(call say,CHECK,syscall.h) sh kernel/check-calls.sh $(CC) $(CFLAGS) && touch $@

# Bare code: the text section alone, linked with the given flags.
bare = $(call say,LD,$@) $(LD) $(LDFLAGS) $(1) -o $(@:.bin=.elf) $< && \
  $(OBJCOPY) -O binary -j .text $(@:.bin=.elf) $@

build/kernel/bootblock.bin: build/kernel/bootblock.o
	$(call bare,--entry=start --section-start=.text=0x7c00)

build/kernel/initcode.bin: build/kernel/initcode.o
	$(call bare,$(INITCODE_LDFLAGS))

build/kernel/initimage.o: build/kernel/initcode.bin
