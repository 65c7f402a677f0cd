#!/bin/sh
# With `lint`, runs every formatter, linter and compiler check, and changes nothing.
# With `format`, applies the formatters.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

cargo() { sh rustvm/link/cargo.sh "$@"; }
step() { echo "  LINT    $*"; }
sources() {
  pattern=$1
  shift
  find "$@" -type f -name "$pattern" ! -path '*/target/*' ! -path 'xv6/rust/*' | sort
}
manifests="Cargo.toml tests/races/Cargo.toml xtask/Cargo.toml"
c_folders="rustvm xv6 tests patches xtask proofs"
guest_flags="-m32 -std=gnu11 -ffreestanding -Wall -Wextra -I xv6/include -I xv6/user -I rustvm/include"

# shellcheck disable=SC2086 # lists of words
if [ "$1" = format ]; then
  for manifest in $manifests; do cargo fmt --manifest-path "$manifest"; done
  cargo fmt -- tests/examples/machine.rs
  sources '*.[ch]' $c_folders | xargs clang-format -i
  sh scripts/prove.sh --format
  exit
fi

step rustfmt
for manifest in $manifests; do cargo fmt --check --manifest-path "$manifest"; done
cargo fmt --check -- tests/examples/machine.rs

step clippy
cargo clippy --quiet --locked --all-targets -- -D warnings
RUSTC_BOOTSTRAP=1 TARGET_CC=${TOOLPREFIX:-}gcc cargo clippy --quiet --locked --release --features kernel \
  --target i586-unknown-linux-gnu -Zbuild-std=core -- -D warnings
cargo clippy --quiet --locked --all-targets --manifest-path tests/races/Cargo.toml --target-dir target \
  -- -D warnings
cargo clippy --quiet --locked --all-targets --manifest-path xtask/Cargo.toml -- -D warnings

step clang-format
# shellcheck disable=SC2086
sources '*.[ch]' $c_folders | xargs clang-format --dry-run --Werror

# patches/ and tests/c-kernel/ hold fragments, which their tests lint once they are merged.
step clang-tidy
# shellcheck disable=SC2086
sources '*.c' rustvm xv6/kernel xv6/lib xv6/user tests/bench tests/library tests/course tests/guest \
  tests/c-kernel/last_page.c xtask |
  xargs -P 2 -I FILE clang-tidy --quiet FILE -- $guest_flags -I xv6/kernel -fno-caret-diagnostics
sources '*.c' xv6/tools |
  xargs -P 2 -I FILE clang-tidy --quiet FILE -- -Wall -Wextra -iquote xv6/include -fno-caret-diagnostics

step "ruff and mypy"
sh scripts/prove.sh --lint

step shellcheck
sources '*.sh' rustvm scripts xtask xv6 | xargs shellcheck .ci/run

step "gcc and clang, warnings as errors"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
(cd xv6 && tar -cf - --exclude=./build --exclude='./*.img*' --exclude=./kernel/kernel .) | tar -xf - -C "$scratch"
for compiler in gcc clang; do
  make -s -j2 -C "$scratch" WERROR=1 CC=$compiler HOSTCC=$compiler >/dev/null
done
