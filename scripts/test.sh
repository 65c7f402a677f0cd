#!/bin/sh
# Runs the tests of every cargo workspace, passing on any options, and adds up their results.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -u

log=$(mktemp)
trap 'rm -f "$log"' EXIT

suite() {
  manifest=$1 target=$2
  shift 2
  sh rustvm/link/cargo.sh test --locked --no-fail-fast --manifest-path "$manifest" \
    --target-dir "$target" -- "$@" 2>&1 || echo "test.sh: cargo failed for $manifest"
}

{
  for map in large course; do
    echo "test.sh: the core, on the $map map"
    (export RUSTVM_CONFIG="$PWD/rustvm/maps/$map.h" && suite Cargo.toml target "$@")
  done
  suite tests/races/Cargo.toml target "$@"
  suite xtask/Cargo.toml xtask/target "$@"
} | tee "$log"

# A suite that does not compile, or that crashes, reports no failure of its own.
awk '/^test result:/ { passed += $4; failed += $6 }
     /^test.sh: cargo failed/ { broken++ }
     END {
       if (!failed) failed = broken
       printf "\n%d passed, %d failed\n", passed, failed
       exit failed > 0 || passed == 0
     }' "$log"
