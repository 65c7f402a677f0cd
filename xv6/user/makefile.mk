# The user programs. To add one, write user/NAME.c and put NAME in this list. A program of several
# files is a folder, user/NAME/, of .c and .S files.
#
# The assignment: USER_LDFLAGS keeps every program out of page 0. See SOLUTION.md.
USER_PROGS := \
	cat \
	echo \
	forktest \
	grep \
	init \
	kill \
	ln \
	ls \
	mkdir \
	pmap \
	rm \
	sh \
	shmdemo \
	stressfs \
	tester \
	usertests \
	wc \
	zombie

# `faults` is on the disk too, unless the list above has a program of that name.
ifeq ($(filter faults,$(USER_PROGS)),)
USER_PROGS += faults
objects_of_faults := build/user/vmwatch/faults.o
endif

# Page 0 stays unmapped, so programs start at 0x1000. --nmagic keeps padding out of the file.
USER_LDFLAGS := --nmagic --entry=main --section-start=.text=0x1000 -T user/program.ld

# Programs are not optimised: tests dereference null on purpose, and must do just what they say.
# Those written for MIT's xv6, where all lies in one folder, include the kernel's headers too.
USER_CFLAGS := -O0 -I user -I kernel
build/user/lib/%.o: USER_OPTIMISE := -O2
build/user/lib/real.o: USER_OPTIMISE := -Os

build/user/%.o: user/%.c build/flags | $(RUSTVM_HEADERS)
	@mkdir -p $(@D)
	$(call say,CC,$<) $(CC) $(CFLAGS) $(USER_CFLAGS) $(USER_OPTIMISE) -MMD -MP -c -o $@ $<

build/user/%.o: user/%.S build/flags
	@mkdir -p $(@D)
	$(call say,AS,$<) $(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

# The linker takes a name from the first file that has it, so a project's own clone or lseek wins.
OUR_EXTRAS := $(addprefix build/user/lib/,highcalls.o cloning.o waiting.o vmwatch.o)
build/user/library.a: build/user/usys.o $(filter-out $(OUR_EXTRAS),$(call objects_in,user/lib)) \
  $(OUR_EXTRAS)
	$(call say,AR,$@) rm -f $@ && $(AR) rcs $@ $(filter %.o,$^)

# A lone NAME.c wins over a folder, so that a grader can drop in its own.
program_objects = $(or $(objects_of_$(1)), \
  $(if $(wildcard user/$(1).c),,$(call objects_in,user/$(1))),build/user/$(1).o)
$(foreach name,$(USER_PROGS),$(eval build/user/$(name).elf: $(call program_objects,$(name))))
USER_OBJECTS := $(call objects_in,user/lib) $(foreach name,$(USER_PROGS),$(call program_objects,$(name)))
FOLDER_OBJECTS := $(filter-out $(USER_PROGS:%=build/user/%.o),$(USER_OBJECTS))

build/user/%.elf: build/user/library.a user/program.ld
	$(call say,LD,$*) $(LD) $(LDFLAGS) $(USER_LDFLAGS) -o $@ $(filter %.o,$^) build/user/library.a

# The disk gets a copy without symbols.
build/fs/%: build/user/%.elf
	@mkdir -p $(@D)
	$(if $(filter 1,$(V)),,@)$(OBJCOPY) --strip-all $< $@
