#!/bin/sh
# library.sh CONFIG OUT: writes librustvm.a and its headers into OUT, for the memory map in CONFIG.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

fail() {
  echo "rustvm: $1" >&2
  exit 2
}

if [ -z "${1:-}" ] || [ -z "${2:-}" ]; then
  fail "usage: make library CONFIG=header OUT=dir (rustvm/maps/ has two such headers)"
fi
expand_tilde() { case $1 in \~/*) echo "$HOME/${1#??}" ;; *) echo "$1" ;; esac; }
config=$(expand_tilde "$1")
out=$(expand_tilde "$2")
[ -f "$config" ] || fail "CONFIG names '$config', which is not a file."
[ ! -e "$out" ] || [ -d "$out" ] || fail "OUT names '$out', which is not a folder."

link=$(dirname "$0")
export CC="${CC:-${TOOLPREFIX:-}gcc}" LD="${TOOLPREFIX:-}ld" AR="${TOOLPREFIX:-}ar" OBJCOPY="${TOOLPREFIX:-}objcopy"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

folder=$(cd "$(dirname "$config")" && pwd)
echo "#include \"$folder/$(basename "$config")\"" >"$scratch/rustvm_config.h"
# shellcheck disable=SC2086 # a list of options
map=$(sh "$link/compile.sh" map -I "$scratch" -I "$folder" ${CPPFLAGS:-})
sh "$link/compile.sh" object "$map" "$scratch/rustvm.o"
"$AR" rcsD "$scratch/librustvm.a" "$scratch/rustvm.o"

# The map goes out as plain numbers, so the headers need nothing of the kernel's and cannot drift.
{
  printf '%s\n' '// The memory map that librustvm.a was compiled for.' '#pragma once' '' 'enum rustvm_memory_map {'
  echo "$map" | sed -e 's/KERNBASE/KERNEL_BASE/; s/TOP/_TOP/; s/MAXARG/MAX_ARGS/; s/USER_STACK/STACK/' \
    -e 's/#define \(.*\) \(.*\)/  RUSTVM_\1 = \2,/'
  echo '};'
} >"$scratch/rustvm_map.h"
mkdir -p "$out"
cp "$scratch/librustvm.a" "$scratch/rustvm_map.h" "$link/../include/rustvm.h" "$link/../include/pmap.h" "$out"
echo "Wrote librustvm.a, rustvm.h and the two headers that it includes to $out"
