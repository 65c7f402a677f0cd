#!/bin/sh
# Runs cargo-mutants on the core, and fails if the tests notice fewer than 95% of the mutants.
# A few change nothing that can be observed: docs/guarantees.md has examples.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

cargo() { sh rustvm/link/cargo.sh "$@"; }
count() { wc -l <"mutants.out/$1.txt"; }

if ! cargo mutants --version >/dev/null 2>&1; then
  echo "setup: installing cargo-mutants, with 'cargo install'"
  cargo install --quiet --locked cargo-mutants
fi
# Some code matters only where user space has many tables, and some only where it shares one with
# the kernel. So what the tests miss on one map is tried again on the other.
run() {
  map=$1
  shift
  # Status 2 and 3 mean survivors and time-outs, which are judged below.
  RUSTVM_CONFIG=rustvm/maps/$map.h sh rustvm/link/cargo.sh mutants "$@" || [ $(($? / 2)) = 1 ]
}

run course "$@"
caught=$(count caught)
viable=$((caught + $(count missed) + $(count timeout)))
echo "$caught of $viable mutants caught on the course's map"
run large --iterate "$@"
caught=$((caught + $(count caught)))
echo "$caught of $viable mutants caught"
[ "$viable" -gt 0 ] && [ $((caught * 100)) -ge $((viable * 95)) ]
