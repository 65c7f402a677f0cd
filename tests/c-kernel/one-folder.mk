# Builds our kernel from one folder, with the lists and targets that MIT's xv6 has.

OBJS = @OBJECTS@
SHARED = lib/bits.o lib/divide.o lib/format.o
ULIB = usys.o $(patsubst %.c,%.o,$(wildcard library/*.c)) $(SHARED)
UPROGS = \
	_cat\
	_echo\
	_init\
	_sh\
	_wc\

TOOLPREFIX = absent-
CC = $(TOOLPREFIX)gcc
LD = $(TOOLPREFIX)ld
OBJCOPY = $(TOOLPREFIX)objcopy
CFLAGS = -m32 -O1 -g1 -ffreestanding -fno-strict-aliasing -Wall -Werror -MMD -iquote . -DUSERTOP=KERNBASE
ASFLAGS = -m32
LDFLAGS = -m elf_i386 -z max-page-size=4096
QEMU = qemu
CPUS = 2

xv6.img: bootblock kernel
	cat $^ | dd of=$@ bs=64k conv=sync iflag=fullblock status=none

kernel: $(OBJS) $(SHARED) kernel.ld
	$(LD) $(LDFLAGS) --script=kernel.ld -o $@ $(OBJS) $(SHARED)

bootblock: bootblock.o
	$(LD) $(LDFLAGS) --oformat=binary -Ttext 0x7c00 -e start -o $@ $<

initimage.o: initcode
initcode: initcode.o
	$(LD) $(LDFLAGS) --oformat=binary -Ttext 0 -e start -o $@ $<

library.a: $(ULIB)
	ar rcs $@ $^

_sh: $(patsubst %.c,%.o,$(wildcard shell/*.c)) library.a
	$(LD) $(LDFLAGS) -N -Ttext 0 -e main -o $@ $^

_%: %.o library.a
	$(LD) $(LDFLAGS) -N -Ttext 0 -e main -o $@ $^

mkfs: $(wildcard tools/*.c)
	gcc -Werror -o $@ $(filter %.c,$^)

# Our mkfs keeps the underscores.
fs.img: mkfs $(UPROGS)
	mkdir -p disk; for name in $(UPROGS); do cp $$name disk/$${name#_}; done
	rm -f $@; ./mkfs -b 4096 -i 256 $@ README disk/*

qemu-nox: xv6.img fs.img
	$(QEMU) -nographic -smp $(CPUS) -m 272 -drive file=xv6.img,format=raw,index=0 -drive file=fs.img,format=raw,index=1

clean:
	rm -rf *.o */*.o *.a _* disk *.img kernel bootblock initcode mkfs

.SECONDARY:
-include *.d */*.d
