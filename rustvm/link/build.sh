#!/bin/sh
# Brings rust/rustvm.o up to date. rustvm.mk runs it at the top of an xv6 tree, with CC, LD, AR and
# OBJCOPY set. The arguments are the crate's folder, the object, and the compiler's options for
# finding the memory map.
#
# rust/ carries the crate's source, the object, and a stamp that ties the two together by content.
# While the stamp fits, no Rust is needed.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

crate=$1
object=${2:-rust/rustvm.o}
stamp=${object%.o}.stamp
if [ $# -gt 2 ]; then shift 2; else set -- -I include; fi
export LC_ALL=C

fail() {
  printf 'rustvm: %s\n' "$@" >&2
  exit 1
}

digest() {
  if command -v sha256sum >/dev/null; then sha256sum "$@"; else shasum -a 256 "$@"; fi
}

sources() {
  printf '%s\n' Cargo.lock Cargo.toml build.rs
  (cd "$1" && find rustvm -type f -name '[!.]*' | grep -E '\.(rs|c|h|sh|mk)$' | sort)
}

# Line ends do not count, so a copy that was converted to CRLF needs no Rust either.
source_digests() (
  cd "$1"
  files=$(for file in $(sources .); do [ ! -f "$file" ] || echo "$file"; done)
  [ -n "$files" ] || exit 0
  # shellcheck disable=SC2086 # the crate's file names hold no spaces
  if ! grep -q "$(printf '\r')" $files; then digest $files && exit; fi
  for file in $files; do echo "$(tr -d '\r' <"$file" | digest | cut -d ' ' -f 1)  $file"; done
)

stamped() { tr -d '\r' <"$stamp"; }

# What the object depends on. Of the kernel's headers, that is only the memory map.
inputs() {
  source_digests "$crate"
  printf '%.64s  %s\n' "$(echo "$map" | digest)" \
    'the memory map (USERTOP, PHYSTOP, KERNBASE, MAXARG or USER_STACK_SIZE in param.h)'
}

# The names in the digest list on standard input whose lines are missing from the list $1.
not_in() {
  grep -vxF "$1" | sed 's/^[0-9a-f]*  */  /'
}

# In the repository, rust/ is a copy of the crate, so that xv6/ can be handed in alone.
refuse_to_overwrite_edits() {
  # The copy may be as the build for another map left it.
  built=$(cat "$(dirname "$stamp")"/*.stamp 2>/dev/null | tr -d '\r')
  [ -n "$built" ] || return 0
  edited=$(source_digests rust 2>/dev/null | grep -vxF "$1" | not_in "$built")
  [ -z "$edited" ] || fail "rust/ is a copy of ../rustvm, but these files were edited in it:
$edited" "Make the change in ../rustvm, then remove rust/."
}

# Files that are the same keep their dates, so that make recompiles no C without cause.
mirror() {
  for file in $(sources rust 2>/dev/null); do
    [ -f "$crate/$file" ] || rm "rust/$file"
  done
  for file in $(sources "$crate"); do
    mkdir -p "rust/$(dirname "$file")"
    cmp -s "$crate/$file" "rust/$file" || cp "$crate/$file" "rust/$file"
  done
}

map=$(sh "$crate/rustvm/link/compile.sh" map "$@")
wanted=$(inputs)
current=$(echo "$wanted" && digest "$object" 2>/dev/null) || true
[ "$crate" = rust ] || refuse_to_overwrite_edits "$wanted"
if [ -f "$stamp" ]; then
  if [ "$current" = "$(stamped)" ]; then
    [ "$crate" = rust ] || [ "$(source_digests rust 2>/dev/null)" = "$(echo "$wanted" | sed '$d')" ] || mirror
    exit 0
  fi
  changed=$(echo "$current" | not_in "$(stamped)")
  [ "$crate" != rust ] || printf 'rustvm: %s must be rebuilt, as it does not fit:\n%s\n' \
    "$object" "${changed:-  a file that has been removed}" >&2
fi

mkdir -p "$(dirname "$object")"
scratch=$object.$$
trap 'rm -f "$scratch"' EXIT
sh "$crate/rustvm/link/compile.sh" object "$map" "$scratch"
[ "$crate" = rust ] || mirror
mv "$scratch" "$object"
{ echo "$wanted" && digest "$object"; } >"$stamp"
