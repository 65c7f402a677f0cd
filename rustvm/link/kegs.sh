#!/bin/sh
# Prints what to append to PATH in order to reach Homebrew's rustup and LLVM. Those are "keg-only":
# Homebrew installs them, but keeps their programs off PATH.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too

# The last two are Homebrew's usual places, on Apple silicon and on Intel.
for prefix in "${HOMEBREW_PREFIX:-$(brew --prefix 2>/dev/null)}" /opt/homebrew /usr/local; do
  for keg in "$prefix"/opt/rustup "$prefix"/opt/llvm "$prefix"/opt/llvm@*; do
    [ -z "$prefix" ] || [ ! -d "$keg" ] || printf ':%s' "$keg/bin"
  done
done
