#!/bin/sh
# Runs the tests of both cargo workspaces, passing on any options, and adds up their results.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -u

log=$(mktemp)
trap 'rm -f "$log"' EXIT

for manifest in Cargo.toml xtask/Cargo.toml; do
  sh rustvm/link/cargo.sh test --locked --no-fail-fast --manifest-path "$manifest" -- "$@" 2>&1 ||
    echo "test.sh: cargo failed for $manifest"
done | tee "$log"

# A suite that does not compile, or that crashes, reports no failure of its own.
awk '/^test result:/ { passed += $4; failed += $6 }
     /^test.sh: cargo failed/ { broken++ }
     END {
       if (!failed) failed = broken
       printf "\n%d passed, %d failed\n", passed, failed
       exit failed > 0 || passed == 0
     }' "$log"
