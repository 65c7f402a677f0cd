#!/bin/sh
# Brings rust/rustvm.o up to date. rustvm.mk runs it at the top of an xv6 tree, with CC, LD and
# OBJCOPY set and the crate's folder as its argument.
#
# rust/ carries the crate's source, the object, and a stamp that ties the two together by content.
# While the stamp fits, no Rust is needed.
set -eu

crate=$1
object=rust/rustvm.o
stamp=rust/rustvm.stamp
target=i586-unknown-linux-gnu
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

source_digests() {
  # shellcheck disable=SC2046 # the crate's file names hold no spaces
  (cd "$1" && digest $(sources .))
}

# What the object depends on. Of param.h, that is only the values that the contract uses.
inputs() {
  source_digests "$crate"
  contract=$($CC -w -E -P -I include "$crate/rustvm/include/rustvm.h") ||
    fail "the C compiler '$CC' is missing, or cannot read include/param.h."
  echo "$contract" | tr -d ' \t\r\n' | digest |
    sed 's|-$|include/param.h (or the contract that reads it)|'
}

# The names in the digest list on standard input whose digests the stamp lacks.
differences() {
  grep -vxFf "$stamp" | sed 's/^[0-9a-f]*  */  /'
}

compile() {
  sh "$crate/rustvm/link/cargo.sh" --check
  echo "  CARGO   $object (a minute or two the first time)"
  root=$(cd "$crate" && pwd -P)
  # Frame pointers are for the kernel's backtraces. The remapping keeps the object free of this
  # machine's paths, and lets gdb find the source under rust/.
  flags=$(printf '%s\037' -Crelocation-model=static -Cforce-frame-pointers=yes \
    "--remap-path-prefix=${CARGO_HOME:-${HOME:-}/.cargo}=cargo")--remap-path-prefix=$root=rust
  if [ "${V:-}" = 1 ]; then loudness=--verbose; else loudness=--quiet; fi
  (cd "$crate" && unset CFLAGS && CARGO_ENCODED_RUSTFLAGS=$flags RUSTC_BOOTSTRAP=1 \
    TARGET_CC=$CC sh rustvm/link/cargo.sh rustc "$loudness" --locked --release --features kernel \
    --crate-type staticlib --target "$target" --target-dir target -Zbuild-std=core) ||
    fail "the library did not build." \
      "If the trouble is libclang, install version 9 or later (Debian: libclang-dev) or set LIBCLANG_PATH."

  # One plain object, holding what the contract reaches and exporting nothing else.
  exports=$(sed -n 's/^[a-z].*[ *]\(rustvm_[a-z_]*\)(.*/--require-defined=\1/p' \
    "$crate/rustvm/include/rustvm.h")
  # shellcheck disable=SC2086 # one option per export
  $LD -m elf_i386 -r --gc-sections $exports -o "$scratch" "$crate/target/$target/release/librustvm.a"
  $OBJCOPY --wildcard --keep-global-symbol='rustvm_*' \
    -R '.llvm*' -R .eh_frame -R .note.gnu.property -R .comment "$scratch"
}

# In the repository, rust/ is a copy of the crate, so that xv6/ can be handed in alone.
refuse_to_overwrite_edits() {
  edited=$(source_digests rust 2>/dev/null | grep -vxF "$1" | differences)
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

wanted=$(inputs)
current=$(echo "$wanted" && digest "$object" 2>/dev/null) || true
if [ -f "$stamp" ]; then
  [ "$crate" = rust ] || refuse_to_overwrite_edits "$wanted"
  if [ "$current" = "$(cat "$stamp")" ]; then
    [ "$(sources rust 2>/dev/null)" = "$(sources "$crate")" ] || mirror
    exit 0
  fi
  changed=$(echo "$current" | differences)
  [ "$crate" != rust ] || printf 'rustvm: %s must be rebuilt, as it does not fit:\n%s\n' \
    "$object" "${changed:-  a file that has been removed}" >&2
fi

mkdir -p rust
scratch=$object.$$
trap 'rm -f "$scratch"' EXIT
compile
[ "$crate" = rust ] || mirror
mv "$scratch" "$object"
{ echo "$wanted" && digest "$object"; } >"$stamp"
