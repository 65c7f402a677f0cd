# mkfs, which runs on the host and makes fs.img.

MKFS_OBJS := $(patsubst %.c,build/%.o,$(filter $(SOURCES),$(wildcard tools/*.c)))

build/tools/mkfs: $(MKFS_OBJS)
	$(call say,HOSTLD,$@) $(HOSTCC) $(HOSTCFLAGS) -o $@ $(MKFS_OBJS)

$(MKFS_OBJS): build/%.o: %.c build/flags
	@mkdir -p $(@D)
	$(call say,HOSTCC,$@) $(HOSTCC) $(HOSTCFLAGS) -MMD -MP -c -o $@ $<
