#!/bin/sh
# Runs cargo from a toolchain that can build the kernel's library: one that is new enough and has
# the source of `core`, which is compiled for the bare machine. In place of cargo's arguments:
#
#   --check    only says, by its exit status and a message, whether there is one
#   --sysroot  prints where it is
#   --needed   prints the N of the oldest Rust 1.N that will do
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

# Rust would try to join make's job server, which make does not pass to plain recipes.
unset MAKEFLAGS MFLAGS

needed=$(sed -n 's/^rust-version = "1\.\([0-9]*\)".*/\1/p' "$(dirname "$0")/../../Cargo.toml")
[ "${1:-}" != --needed ] || { echo "$needed" && exit; }
command=${1:-}
rejected=
# The build script finds Homebrew's libclang through the llvm-config that this puts on PATH.
PATH=$PATH$(sh "$(dirname "$0")/kegs.sh")
places=$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin

# On a terminal, even a quiet build shows cargo's progress bar, which leaves nothing behind.
case " $* " in *" --quiet "*)
  if [ -t 2 ] && [ "${TERM:-dumb}" != dumb ]; then
    columns=$(stty size <&2 2>/dev/null | sed -n 's/^[0-9]* \([1-9]\)/\1/p')
    set -- --config 'term.progress.when="always"' --config "term.progress.width=${columns:-80}" "$@"
  fi
  ;;
esac
IFS=:

try_each_place() {
  for bin in $places; do
    if [ ! -x "$bin/cargo" ] || ! version=$("$bin/rustc" --version 2>/dev/null); then continue; fi
    minor=$(echo "$version" | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
    sysroot=$("$bin/rustc" --print sysroot)
    if [ "${minor:-0}" -lt "$needed" ]; then
      rejected="$rejected
  $bin/rustc is too old: $version"
    elif [ ! -f "$sysroot/lib/rustlib/src/rust/library/core/src/lib.rs" ]; then
      rejected="$rejected
  $bin/rustc has no library source"
    else
      case $command in --check) exit 0 ;; --sysroot) echo "$sysroot" && exit ;; esac
      # cargo's own helpers must come from this toolchain. But a program that cargo runs must find the
      # make, the compiler and the QEMU that come first on the user's PATH.
      if [ "$command" = run ]; then PATH=$PATH:$bin; else PATH=$bin:$PATH; fi
      export RUSTC="$bin/rustc"
      exec "$bin/cargo" "$@"
    fi
  done
}

try_each_place "$@"
# Set-up installs this one, and leaves rustup's default alone.
export RUSTUP_TOOLCHAIN=stable RUSTUP_AUTO_INSTALL=0
try_each_place "$@"

cat >&2 <<TEXT
rustvm: building the library needs Rust 1.$needed or later, with its library source.$(echo "$rejected" | awk '!seen[$0]++')
  On Debian:  apt-get install rustc-web cargo-web rust-web-src
  With rustup (https://rustup.rs):  rustup toolchain install stable --component rust-src
TEXT
exit 1
