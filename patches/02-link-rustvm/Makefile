# The Rust library. It joins KERNEL_OBJECTS last, in time for the link but too late for the list
# of files to clean, so that a cleaned tree still builds without Rust.
include rust/rustvm/link/rustvm.mk
KERNEL_OBJECTS += $(RUSTVM_OBJECT)
kernel/kernel: $(RUSTVM_OBJECT)
CFLAGS += -I $(RUSTVM_INCLUDE)
CLEAN += rust/target
