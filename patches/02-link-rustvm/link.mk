# The Rust library. `make clean` keeps its object, so that a cleaned tree builds without Rust.
#ifdef MIT
RUSTVM_CPPFLAGS := -iquote @HEADERS@
#endif
include rust/rustvm/link/rustvm.mk
@KERNELS@: $(RUSTVM_OBJECT)
#ifdef COURSE
CFLAGS += -I $(RUSTVM_INCLUDE)
CLEAN += rust/target
#else
CFLAGS += -I $(RUSTVM_INCLUDE) $(RUSTVM_CPPFLAGS)
#endif
