#!/bin/sh
# Finds what is missing for each need that is named: cc, rust, qemu, or for-TARGET. install.sh gets it.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

here=$(dirname "$0")
cargo=$here/../rustvm/link/cargo.sh
toolprefix=$here/../xv6/tools/toolprefix.sh
PATH=$PATH$(sh "$here/../rustvm/link/kegs.sh")
packages=   # under Debian's names
extras=     # the same, but only wanted where apt has them
rust_parts= # under rustup's names

has() { command -v "$1" >/dev/null 2>&1; }
want() { case " $packages " in *" $1 "*) ;; *) packages="$packages $1" ;; esac; }
program() { has "$1" || want "${2:-$1}"; }
extra() { has "$1" || extras="$extras ${2:-$1}"; }

# A tool that the user named is the user's to provide.
named() {
  has "${2%% *}" && return
  echo "setup: $1 names '$2', which is not installed or not on PATH." >&2
  exit 1
}

# These are the places where the library's build script will look.
has_libclang() {
  for file in "${LIBCLANG_PATH:-/none}"/libclang*.* "$(llvm-config --prefix 2>/dev/null)"/lib/libclang*.* \
    /usr/lib/llvm*/lib*/libclang*.so* /usr/lib/llvm/*/lib*/libclang*.so* /usr/lib*/libclang.so* \
    /usr/local/lib/libclang.* /usr/local/opt/llvm/lib/libclang.* /opt/homebrew/opt/llvm/lib/libclang.* \
    /Library/Developer/CommandLineTools/usr/lib/libclang.dylib \
    "$(xcode-select --print-path 2>/dev/null)"/Toolchains/XcodeDefault.xctoolchain/usr/lib/libclang.dylib; do
    case $file in *libclang-cpp*) continue ;; esac
    [ ! -e "$file" ] || return 0
  done
  return 1
}

is_pc() { case $(uname -m) in x86_64 | amd64 | i?86) ;; *) return 1 ;; esac; }

# The host's gcc builds mkfs. It builds xv6 too, if it can make 32-bit x86 code.
need_cc() {
  [ -z "${TOOLPREFIX:-}" ] || named TOOLPREFIX "${TOOLPREFIX}ld"
  program cmp diffutils && program find findutils && program awk gawk
  program gcc && program ld binutils
  echo '#include <stdio.h>' | gcc -E - >/dev/null 2>&1 || want libc6-dev
  if sh "$toolprefix" >/dev/null 2>&1; then
    return
  elif [ -n "${CC:-}${TOOLPREFIX:-}" ]; then
    # The user's own choice can fail for want of the packages above, and for nothing else here.
    [ -n "$packages" ] || sh "$toolprefix" >/dev/null
  elif { has gcc && has ld; } || ! is_pc; then
    want gcc-i686-linux-gnu
  fi
}

# cargo will run another toolchain's clippy, which then cannot read what this compiler has built.
# Clippy 0.1.N goes with Rust 1.N.
has_rust_tool() {
  version=$(sh "$cargo" "$1" --version 2>/dev/null) || return 1
  minor=$(sh "$cargo" --version | sed 's/^cargo 1\.\([0-9]*\).*/\1/')
  [ "$1" != clippy ] || echo "$version " | grep -q "^clippy 0\.1\.$minor "
}

# Tools from PyPI go into a virtual environment, which Debian's Python cannot make by itself.
need_python() { python3 -c 'import ensurepip, venv' 2>/dev/null || want python3-venv; }

for need; do
  case $need in
  cc) need_cc ;;
  rust)
    has_libclang || want libclang-dev
    sh "$cargo" --check 2>/dev/null || rust_parts="$rust_parts rust-src"
    ;;
  qemu)
    if [ -n "${QEMU:-}" ]; then named QEMU "$QEMU"; else
      has qemu-system-x86_64 || program qemu-system-i386 qemu-system-x86
    fi
    ;;
  for-gdb)
    if is_pc && [ "$(uname -s)" != Darwin ]; then program gdb; else
      has i386-elf-gdb || has x86_64-elf-gdb || program gdb-multiarch
    fi
    ;;
  for-test)
    program git && program patch && program perl && program zip && program xz xz-utils
    program clang && program clang-tidy && program clang-format && program bsdtar libarchive-tools
    [ "$(uname -s)" != Linux ] || program bwrap bubblewrap
    need_python
    ;;
  for-lint)
    program clang && program clang-format && program clang-tidy && program shellcheck
    has_rust_tool clippy || rust_parts="$rust_parts clippy"
    has_rust_tool fmt || rust_parts="$rust_parts rustfmt"
    need_python
    ;;
  # The grader can do without these, so only root gets them, who need not be asked.
  for-grade) [ "$(id -u)" != 0 ] || { extra bwrap bubblewrap && extra xz xz-utils; } ;;
  for-prove) need_python ;;
  for-stress)
    extra gcc-11 && extra gcc-12 && extra clang-19 && extra i686-linux-gnu-gcc gcc-i686-linux-gnu
    extra bochs 'bochs bochsbios vgabios bochs-term'
    [ "$(id -u)" != 0 ] || extra debootstrap 'debootstrap debian-archive-keyring'
    ;;
  *) echo "setup: unknown need '$need'" >&2 && exit 2 ;;
  esac
done

[ -z "$packages$extras$rust_parts" ] || exec sh "$here/install.sh" "$packages" "$extras" "$rust_parts"
