#!/bin/sh
# lint.sh lint|format [TOOL]. With `lint`, runs every formatter, linter and compiler check, and
# changes nothing. With `format`, applies the formatters. Given a tool, it runs only that one.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

mode=$1 only=${2:-}
tools="rustfmt clang-format python"
[ "$mode" = format ] || tools="$tools clippy clang-tidy shellcheck portable compilers"
case " $tools  " in *" $only "*) ;; *)
  echo "make $mode has no step called '$only'. It has: $tools" >&2
  exit 2
  ;;
esac

PATH=$PATH$(sh rustvm/link/kegs.sh)
cargo() { sh rustvm/link/cargo.sh "$@"; }
sources() {
  pattern=$1
  shift
  find "$@" -type f -name "$pattern" ! -path '*/target/*' ! -path 'xv6/rust/*' | sort
}
# A host that needs a cross compiler must also tell clang what to compile for.
clang_target=${TOOLPREFIX:+--target=i686-linux-gnu}
guest_flags="$clang_target -m32 -std=gnu11 -ffreestanding -Wall -Wextra -I xv6/include -I xv6/user -I rustvm/include"
if [ "$mode" = format ]; then rustfmt_flags='' c_flags=-i; else rustfmt_flags=--check c_flags='--dry-run --Werror'; fi

# shellcheck disable=SC2086 # lists of words
run() {
  case $1 in
  rustfmt)
    for manifest in Cargo.toml tests/races/Cargo.toml xtask/Cargo.toml; do
      cargo fmt $rustfmt_flags --all --manifest-path "$manifest"
    done
    cargo fmt $rustfmt_flags -- tests/examples/machine.rs
    ;;
  clang-format) sources '*.[ch]' rustvm xv6 tests patches xtask proofs docs | xargs clang-format $c_flags ;;
  python) sh scripts/prove.sh "--$mode" ;;
  clippy)
    cargo clippy --quiet --locked --all-targets -- -D warnings
    RUSTC_BOOTSTRAP=1 TARGET_CC=${TOOLPREFIX:-}gcc TARGET_AR=${TOOLPREFIX:-}ar cargo clippy --quiet --locked \
      --release --features kernel --target i586-unknown-linux-gnu -Zbuild-std=core -- -D warnings
    cargo clippy --quiet --locked --all-targets --manifest-path tests/races/Cargo.toml --target-dir target \
      -- -D warnings
    cargo clippy --quiet --locked --workspace --all-targets --manifest-path xtask/Cargo.toml -- -D warnings
    ;;
  # patches/ and tests/c-kernel/ hold fragments, which their tests lint once they are merged.
  clang-tidy)
    sources '*.c' rustvm xv6/kernel xv6/lib xv6/user tests/bench tests/library tests/course tests/guest \
      tests/c-kernel/last_page.c xtask docs | grep -v '\.host\.c$' |
      xargs -P 2 -I FILE clang-tidy --quiet FILE -- $guest_flags -I xv6/kernel -fno-caret-diagnostics
    { sources '*.c' xv6/tools && sources '*.host.c' xtask; } |
      xargs -P 2 -I FILE clang-tidy --quiet FILE -- -Wall -Wextra -iquote xv6/include -fno-caret-diagnostics
    ;;
  shellcheck) sources '*.sh' rustvm scripts xtask xv6 | xargs shellcheck .ci/run ;;
  # bare.sh makes a Debian, and so runs only on Linux.
  portable)
    { sources '*.mk' patches rustvm xv6 && sources '*.sh' rustvm scripts xtask xv6; } | grep -v '/bare\.sh$' |
      xargs awk -f scripts/portable.awk Makefile xv6/Makefile .ci/run
    ;;
  compilers)
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    (cd xv6 && tar -cf - --exclude=./build --exclude='./*.img*' --exclude=./kernel/kernel .) | tar -xf - -C "$scratch"
    make -s -j2 -C "$scratch" WERROR=1 CC="${TOOLPREFIX:-}gcc" HOSTCC=gcc >/dev/null
    make -s -j2 -C "$scratch" WERROR=1 CC="clang $clang_target" HOSTCC=clang >/dev/null
    ;;
  esac
}

for tool in ${only:-$tools}; do
  printf '  %-7s %s\n' "$(echo "$mode" | tr '[:lower:]' '[:upper:]')" "$tool"
  run "$tool"
done
