#!/bin/sh
# Runs cargo from a toolchain that can build the kernel's library: one that is new enough and has
# the source of `core`, which is compiled for the bare machine. With --check it only says, by its
# exit status and a message, whether there is one.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

# Rust would try to join make's job server, which make does not pass to plain recipes.
unset MAKEFLAGS MFLAGS

needed=$(sed -n 's/^rust-version = "1\.\([0-9]*\)".*/\1/p' "$(dirname "$0")/../../Cargo.toml")
rejected=
places=$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin
IFS=:
for bin in $places; do
  if [ ! -x "$bin/cargo" ] || ! version=$("$bin/rustc" --version 2>/dev/null); then continue; fi
  minor=$(echo "$version" | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
  if [ "${minor:-0}" -lt "$needed" ]; then
    rejected="$rejected
  $bin/rustc is too old: $version"
  elif [ ! -f "$("$bin/rustc" --print sysroot)/lib/rustlib/src/rust/library/core/src/lib.rs" ]; then
    rejected="$rejected
  $bin/rustc has no library source"
  elif [ "${1:-}" = --check ]; then
    exit 0
  else
    export PATH="$bin:$PATH" RUSTC="$bin/rustc"
    exec "$bin/cargo" "$@"
  fi
done

cat >&2 <<TEXT
rustvm: building the library needs Rust 1.$needed or later, with its library source.$(echo "$rejected" | uniq)
  On Debian 12:  apt-get install rustc-web cargo-web rust-web-src
  With rustup (https://rustup.rs):  rustup update stable && rustup component add rust-src
TEXT
exit 1
