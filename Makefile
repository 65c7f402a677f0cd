# The front door. `make help` lists the targets; xv6/Makefile builds the system itself.

MAKEFLAGS += --no-builtin-rules --no-print-directory
export TOOLPREFIX ?= $(shell sh xv6/tools/toolprefix.sh 2>/dev/null)
SETUP := sh scripts/setup.sh
CARGO := sh rustvm/link/cargo.sh
XTASK := [ -x xtask/target/debug/xtask ] || echo '  CARGO   xtask (a minute the first time)'; \
  $(CARGO) run --quiet --locked --manifest-path xtask/Cargo.toml --target-dir xtask/target --

# A variable's value, quoted so that the shell takes it as it is; and --flag=value if it is set.
quote = '$(subst ','\'',$(value $(1)))'
option = $(if $(value $(2)),--$(1)=$(call quote,$(2)))
only = $(if $(value ONLY),$(call quote,ONLY))
choices = $(call option,without,WITHOUT) $(call option,replace,REPLACE)

XV6_TARGETS := all qemu qemu-nox qemu-gdb qemu-nox-gdb gdb where
.PHONY: $(XV6_TARGETS) tools grade submit patches adopt check bench picture library test stress \
  mutants prove lint format clean help

$(XV6_TARGETS):
	@$(MAKE) -C xv6 $@

# What set-up must find for a target, beyond a compiler, Rust and QEMU.
NEEDS_grade := for-grade
NEEDS_submit := for-grade
NEEDS_test := for-test for-gdb
NEEDS_stress := $(NEEDS_test) for-stress
NEEDS_prove := for-prove
NEEDS_lint := for-lint
NEEDS_format := for-lint

tools:
	@$(SETUP) cc rust qemu $(sort $(foreach goal,$(MAKECMDGOALS),$(NEEDS_$(goal))))
	@$(MAKE) -C xv6 rust

# The grader keeps a build's output to itself, so any advice on xv6/ is given first.
ADVISE = $(if $(value XV6),,$(MAKE) -C xv6 advice)

grade: tools
	@$(ADVISE)
	@$(XTASK) grade $(call option,xv6,XV6) $(call option,only,ONLY) $(call option,csv,CSV) \
	  $(call option,strict,STRICT) $(call option,time-limit,TIME) $(call option,max,MAX) \
	  $(call option,again,AGAIN) $(call option,newest,NEWEST) $(call option,teams,TEAMS)

submit: tools
	@$(ADVISE)
	@$(XTASK) submit $(call option,id,ID) $(call option,xv6,XV6) $(call option,time-limit,TIME)

patches: tools
	@$(XTASK) patches $(call option,xv6,XV6) $(call option,out,OUT) $(choices)

adopt: tools
	@$(XTASK) adopt $(call option,xv6,XV6) $(choices)

check: tools
	@$(XTASK) check $(call option,xv6,XV6) $(call option,only,ONLY)

bench: tools
	@$(XTASK) bench $(call option,xv6,XV6) $(call option,base,BASE) $(call option,chart,CHART) \
	  $(call option,boots,BOOTS)

picture: tools
	@$(XTASK) picture $(call option,prog,PROG) $(call option,args,ARGS) $(call option,out,OUT) \
	  $(call option,memory,MEMORY) $(call option,overcommit,OVERCOMMIT) $(call option,time-limit,TIME)

# This one needs no xv6/, so that it works in a packaged crate too.
library:
	@$(SETUP) cc rust
	@sh rustvm/link/library.sh $(call quote,CONFIG) $(call quote,OUT)

test: tools
	@sh scripts/test.sh $(only)

stress: tools
	@$(if $(only),,sh scripts/prove.sh --planted && sh scripts/test.sh core && sh scripts/test.sh races)
	@sh scripts/test.sh $(only) --ignored --nocapture --test-threads=1

mutants: tools
	@sh scripts/mutants.sh $(call option,re,ONLY)

prove: tools
	@sh scripts/prove.sh $(only)

lint format: tools
	@sh scripts/lint.sh $@ $(only)

clean:
	@$(MAKE) -C xv6 clean
	@rm -rf grade-results mutants.out mutants.out.old

help:
	@$(MAKE) -C xv6 help
	@echo
	@echo 'make picture       draw the pages and frames that a program marks (PROG=tester ARGS=words OUT=picture.svg TIME=20)'
	@echo 'make grade         score xv6/ on the 22 tests (ONLY=name,name; STRICT=1 makes remarks count; TIME=20)'
	@echo 'make grade XV6=path [CSV=file] [MAX=100]    score a tree, an archive, or a class (a folder, or a Moodle download)'
	@echo 'make grade XV6=path AGAIN=1       run the tests again (NEWEST=1: these files are the newest; TEAMS=1: groups handed in)'
	@echo 'make submit ID=20261234 [XV6=dir]    write, and grade, ID_proj3.tar.gz'
	@echo 'make patches XV6=dir OUT=dir      write the series that brings rustvm into an xv6, the course'\''s or MIT'\''s'
	@echo 'make adopt XV6=dir                apply that series (REPLACE=1; WITHOUT=shared-pages,pmap,processor-state)'
	@echo 'make check XV6=dir                run the tests of virtual memory on an adopted tree (ONLY=name)'
	@echo 'make library CONFIG=header OUT=dir    librustvm.a and its header, for another kernel'
	@echo 'make bench [BASE=dir] [XV6=dir]   measure, beside another tree if given (CHART=file.svg, BOOTS=10)'
	@echo 'make test          run the quick tests (ONLY=suite, or suite::name)'
	@echo 'make stress        run the long tests (ONLY= likewise; SEED=n repeats a run)'
	@echo 'make mutants       check that the tests catch changes to the Rust core (ONLY=function)'
	@echo 'make prove         check the proofs of the compiled library (ONLY=theorem,theorem)'
	@echo 'make lint          run the formatters and linters, and change nothing (ONLY=tool)'
	@echo 'make format        apply the formatters (ONLY=tool)'
