# Include this in an xv6 Makefile, after its default target. Link the kernel with
# $(RUSTVM_OBJECT), and compile with -I $(RUSTVM_INCLUDE) once $(RUSTVM_HEADERS) are made.

RUSTVM_CRATE ?= rust
# How the compiler finds the header that gives the memory map: see rustvm_map.h.
RUSTVM_CPPFLAGS ?= -I include
RUSTVM_OBJECT ?= rust/rustvm.o
RUSTVM_INCLUDE := rust/rustvm/include
RUSTVM_HEADERS := $(addprefix $(RUSTVM_INCLUDE)/,rustvm.h rustvm_map.h pmap.h)

# build.sh goes by content, not by timestamps, so it runs every time. It touches nothing that is
# up to date, and make looks at the files again after the empty recipe.
.PHONY: rust
rust:
	@CC='$(CC)' LD='$(LD)' OBJCOPY='$(or $(OBJCOPY),objcopy)' V='$(V)' \
	  AR='$(if $(filter default undefined,$(origin AR)),$(TOOLPREFIX)ar,$(AR))' \
	  sh $(RUSTVM_CRATE)/rustvm/link/build.sh $(RUSTVM_CRATE) $(RUSTVM_OBJECT) $(RUSTVM_CPPFLAGS)

# Where the crate lies elsewhere, the headers are copies that build.sh makes too.
$(RUSTVM_OBJECT) $(if $(filter-out rust,$(RUSTVM_CRATE)),$(RUSTVM_HEADERS)): rust
	@:
