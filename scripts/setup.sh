#!/bin/sh
# Installs what is missing for each need that is named: cc, rust, qemu, or for-TARGET.
# On Debian it says what it will install, and asks first unless it is root. Elsewhere it only says.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

cargo="$(dirname "$0")/../rustvm/link/cargo.sh"
toolprefix="$(dirname "$0")/../xv6/tools/toolprefix.sh"
packages=
rustup_steps=

has() { command -v "$1" >/dev/null 2>&1; }
want() { case " $packages " in *" $1 "*) ;; *) packages="$packages $1" ;; esac; }
program() { has "$1" || want "${2:-$1}"; }

# A tool that the user named is the user's to provide.
named() {
  has "${2%% *}" && return
  echo "setup: $1 names '$2', which is not installed or not on PATH." >&2
  exit 1
}

has_libclang() {
  for file in "${LIBCLANG_PATH:-/none}"/libclang*.* /usr/lib/llvm*/lib*/libclang*.so* \
    /usr/lib/llvm/*/lib*/libclang*.so* /usr/lib*/libclang.so* /usr/local/lib/libclang.* \
    /Library/Developer/CommandLineTools/usr/lib/libclang.dylib; do
    case $file in *libclang-cpp*) continue ;; esac
    [ ! -e "$file" ] || return 0
  done
  return 1
}

is_root() { [ "$(id -u)" = 0 ]; }
# shellcheck disable=SC1091 # the system's file
release=$( (. /etc/os-release && echo "$ID ${VERSION_ID:-}") 2>/dev/null) || release=
has_apt() { has apt-get && has dpkg; }
# Only Debian 12 is known to package a Rust that is new enough.
has_packaged_rust() { has_apt && [ "$release" = "debian 12" ]; }

is_pc() { case $(uname -m) in x86_64 | amd64 | i?86) ;; *) return 1 ;; esac; }

# The host's gcc builds mkfs. It builds xv6 too, if it can make 32-bit x86 code.
need_cc() {
  [ -z "${TOOLPREFIX:-}" ] || named TOOLPREFIX "${TOOLPREFIX}ld"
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

need_rust() {
  has_libclang || want libclang-dev
  if sh "$cargo" --check 2>/dev/null; then
    return
  elif has_packaged_rust && { is_root || ! has rustup; }; then
    want rustc-web && want cargo-web && want rust-web-src && want ca-certificates
  elif has rustup; then
    rustup_steps="rustup update stable && rustup component add rust-src"
  else
    sh "$cargo" --check || rust_missing=1
  fi
}

# cargo will run another toolchain's clippy, which then cannot read what this compiler has built.
# Clippy 0.1.N goes with Rust 1.N.
has_rust_tool() {
  version=$(sh "$cargo" "$1" --version 2>/dev/null) || return 1
  minor=$(sh "$cargo" --version | sed 's/^cargo 1\.\([0-9]*\).*/\1/')
  [ "$1" != clippy ] || echo "$version " | grep -q "^clippy 0\.1\.$minor "
}

# A part of whichever toolchain cargo.sh picks, or is about to.
rust_tool() {
  if has_rust_tool "$1"; then return; fi
  if dpkg -s rustc-web >/dev/null 2>&1 || echo "$packages" | grep -q rustc-web; then
    want "$3"
  else
    rustup_steps="${rustup_steps:+$rustup_steps && }rustup component add $2"
  fi
}

# Tools from PyPI go into a virtual environment, which Debian's Python cannot make by itself.
need_python() { python3 -c 'import ensurepip, venv' 2>/dev/null || { want python3 && want python3-venv; }; }

for need; do
  case $need in
  cc) need_cc ;;
  rust) need_rust ;;
  qemu)
    if [ -n "${QEMU:-}" ]; then named QEMU "$QEMU"; else
      has qemu-system-x86_64 || program qemu-system-i386 qemu-system-x86
    fi
    ;;
  for-test)
    program git && program patch && program gdb && program perl && program clang && program clang-tidy
    program bwrap bubblewrap && program bsdtar libarchive-tools && program zip
    is_pc || program gdb-multiarch
    ;;
  for-lint | for-format)
    program clang && program clang-format && program clang-tidy && program shellcheck
    rust_tool clippy clippy rust-web-clippy && rust_tool fmt rustfmt rustfmt-web
    need_python
    ;;
  # The grader can do without this, so only root gets it, who need not be asked.
  for-grade | for-submit) if is_root && has_apt; then program bwrap bubblewrap; fi ;;
  for-prove) need_python ;;
  for-stress)
    program gcc-11 && program gcc-12 && program clang-19 && program bochs
    need_python
    program i686-linux-gnu-gcc gcc-i686-linux-gnu
    has bochs || { want bochsbios && want vgabios && want bochs-term; }
    ;;
  *) echo "setup: unknown need '$need'" >&2 && exit 2 ;;
  esac
done

agreed() {
  is_root && return
  if [ -t 0 ]; then
    printf 'Run it now? [y/N] '
    read -r answer || answer=
    case $answer in [yY]*) return ;; esac
  fi
  echo "setup: nothing was installed. Run the command above, then make again." >&2
  exit 1
}

if [ -n "$packages" ] && ! has_apt; then
  echo "setup: install these, under your system's names for them, then make again:$packages" >&2
  echo "  (qemu-system-x86 is qemu-system-i386; libclang-dev is the libclang shared library;" >&2
  echo "  gcc-i686-linux-gnu is any cross compiler for 32-bit x86, such as i686-elf-gcc.)" >&2
  exit 1
elif [ -n "$packages" ]; then
  if is_root; then sudo=; else sudo="sudo "; fi
  echo "setup: some tools are missing. This installs them:"
  echo "  ${sudo}apt-get update && ${sudo}apt-get install --no-install-recommends$packages"
  agreed
  log=$(mktemp)
  trap 'rm -f "$log"' EXIT
  # One unreachable source should not stop an install that the others can serve.
  $sudo apt-get update >"$log" 2>&1 || true
  # shellcheck disable=SC2086 # one word per package
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $packages \
    >>"$log" 2>&1 || { tail -n 20 "$log" >&2 && exit 1; }
fi

if [ -n "$rustup_steps" ]; then
  echo "setup: Rust needs an update or a component. This gets it:"
  echo "  $rustup_steps"
  agreed
  sh -c "$rustup_steps"
fi
[ -z "${rust_missing:-}" ]
