#!/bin/sh
# Turns the crate into one plain object, using $CC, $LD, $AR and $OBJCOPY.
#
#   compile.sh map OPTION...    prints the memory map that these compiler options find, as a header
#   compile.sh object MAP FILE  compiles for that map
#
# Rust has no built-in target for a bare 32-bit x86, and custom target files change from release to
# release. So `core` is built from source for i586-unknown-linux-gnu, which has no SSE. That target
# claims to be Linux, hence the `kernel` feature in place of a `cfg`. The library is always
# optimised, since unoptimised frames would not fit the stack, and overflow checks stay on.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

crate=$(cd "$(dirname "$0")/../.." && pwd -P)
target=i586-unknown-linux-gnu
export LC_ALL=C

fail() {
  printf 'rustvm: %s\n' "$@" >&2
  exit 1
}

# The compiler works the numbers out, and refuses a map that cannot work.
print_map() {
  assembly=$(printf '%s\n' '#include "rustvm_map.h"' 'unsigned rustvm_map[] = {RUSTVM_KERNEL_BASE,' \
    'RUSTVM_USER_TOP, RUSTVM_PHYS_TOP, RUSTVM_MAX_ARGS, RUSTVM_STACK_SIZE};' |
    $CC -m32 -w -g0 -ffreestanding -fno-lto "$@" -I "$crate/rustvm/include" -S -x c -o - -) ||
    fail "the C compiler '$CC' is missing, cannot make 32-bit x86 code, or refused the memory map."
  # shellcheck disable=SC2046 # one word per number
  set -- $(echo "$assembly" | sed -n '/^rustvm_map:/,$s/^[[:space:]]*\.long[[:space:]]*\([-0-9]*\).*/\1/p')
  for name in KERNBASE USERTOP PHYSTOP MAXARG USER_STACK_SIZE; do
    printf '#define %s 0x%X\n' "$name" $(($1 & 0xFFFFFFFF))
    shift
  done
}

compile() {
  sh "$crate/rustvm/link/cargo.sh" --check
  echo "  CARGO   $(basename "$2" ".$PPID") (a minute or two the first time)"
  mkdir -p "$crate/target"
  # Builds for two maps would overwrite each other's archive.
  exec 9>"$crate/target/rustvm.lock"
  if command -v flock >/dev/null; then flock 9; else perl -e 'flock STDOUT, 2' >&9 || true; fi
  config=$crate/target/rustvm_config.h
  [ "$1" = "$(cat "$config" 2>/dev/null)" ] || echo "$1" >"$config"
  # Cargo goes by dates, and would miss a file that was replaced by an older one.
  sum=$(cd "$crate" && find build.rs rustvm -type f -exec cksum {} + | sort | cksum)
  if [ "$sum" != "$(cat "$crate/target/rustvm.sum" 2>/dev/null)" ]; then
    touch "$crate/build.rs" && echo "$sum" >"$crate/target/rustvm.sum"
  fi

  # Frame pointers are for the kernel's backtraces. The remapping keeps the object free of this
  # machine's paths, and lets gdb find the source under rust/.
  flags=$(printf '%s\037' -Crelocation-model=static -Cforce-frame-pointers=yes)
  flags=$flags--remap-path-prefix=${CARGO_HOME:-${HOME:-}/.cargo}=cargo
  # An i586 has only one-byte no-ops, so aligning a short loop can cost more than running it.
  # Aligning functions would only take room.
  unaligned='-Cllvm-args=-max-bytes-for-alignment=1 -align-all-functions=1'
  rustc=$(sh "$crate/rustvm/link/cargo.sh" --sysroot)/bin/rustc
  "$rustc" "$unaligned" --print sysroot >/dev/null 2>&1 || unaligned=
  if [ "${V:-}" = 1 ]; then loudness=--verbose; else loudness=--quiet; fi
  (cd "$crate" && unset CFLAGS && CARGO_ENCODED_RUSTFLAGS=$flags RUSTC_BOOTSTRAP=1 \
    RUSTVM_CONFIG=$config TARGET_CC=$CC TARGET_AR=$AR sh rustvm/link/cargo.sh rustc "$loudness" --locked \
    --release --features kernel --crate-type staticlib --target "$target" --target-dir target \
    -Zbuild-std=core -- ${unaligned:+"$unaligned"} "--remap-path-prefix=$crate=rust")

  # One plain object, holding what the contract reaches and exporting nothing else. It has just the
  # four usual sections, since a kernel's linker script may name no other. That also keeps LLVM
  # bitcode away from older binutils, and Rust's memcpy away from the kernel's.
  script=$crate/target/rustvm.ld
  # Each function has a section that is named after it, so the exports need no list here.
  echo 'SECTIONS { .text 0 : { KEEP(*(.text*.rustvm_*)) *(.text*) }
    .rodata 0 : { KEEP(*(.rodata.PROVED)) *(.rodata*) }
    .data 0 : { *(.data*) } .bss 0 : { *(.bss*) } }' >"$script"
  $LD -m elf_i386 -r --gc-sections -T "$script" --require-defined=rustvm_init -o "$2" \
    "$crate/target/$target/release/librustvm.a"
  $OBJCOPY --wildcard --keep-global-symbol='rustvm_*' \
    -R '.llvm*' -R .eh_frame -R .note.gnu.property -R .comment "$2"
}

step=$1
shift
if [ "$step" = map ]; then print_map "$@"; else compile "$@"; fi
