#!/bin/sh
# test.sh [SUITE[::NAME]] [OPTION...]: runs the tests of every suite, or of one, or those of one
# whose names hold NAME. It passes on any options, and adds up the results.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -u

only=
case ${1:--} in -*) ;; *) only=$1 && shift ;; esac
case $only in *::*) set -- "${only#*::}" "$@" && only=${only%%::*} ;; esac
suites=$(for path in xtask/tests/*; do basename "$path" .rs; done | tr '\n' ' ')
case " core races xtask $suites " in *" $only "*) ;; *)
  echo "There is no suite called '$only'. There are: core races xtask ${suites% }" >&2
  exit 2
  ;;
esac

# Many tests wait on a guest's clock or on a lock, so one more thread keeps the cores busy.
case $* in *--test-threads*) ;; *) set -- "$@" --test-threads=$(($(getconf _NPROCESSORS_ONLN) + 1)) ;; esac

log=$(mktemp)
trap 'rm -f "$log"' EXIT

# The races, and the core on the large map, are slow to compile. So they run only when they are
# named, or with the long tests.
case $* in *--ignored*) slow=yes ;; *) slow=$only ;; esac

wanted() { [ "${only:-$1}" = "$1" ]; }

suite() {
  manifest=$1 target=$2 which=$3
  shift 3
  sh rustvm/link/cargo.sh test --locked --no-fail-fast --manifest-path "$manifest" \
    --target-dir "$target" ${which:+"$which"} -- "$@" 2>&1 || echo "test.sh: cargo failed for $manifest"
}

# A compilation or a guest often leaves a core idle, so the core's suites run beside the others.
# Their report waits in the pipe.
{
  for map in ${slow:+large} course; do
    wanted core || break
    echo "test.sh: the core, on the $map map"
    (export RUSTVM_CONFIG="$PWD/rustvm/maps/$map.h" && suite Cargo.toml target '' "$@")
  done
  if [ -n "$slow" ] && wanted races; then suite tests/races/Cargo.toml target '' "$@"; fi
} | {
  case $only in
  core | races) ;;
  '' | xtask) suite xtask/Cargo.toml xtask/target '' "$@" ;;
  *) suite xtask/Cargo.toml xtask/target "--test=$only" "$@" ;;
  esac </dev/null
  cat
} | tee "$log"

# A suite that does not compile, or that crashes, reports no failure of its own.
awk '/^test result:/ { passed += $4; failed += $6 }
     /^test.sh: cargo failed/ { broken++ }
     sub(/.*host limit: /, "") && !seen[$0]++ { limits = limits "\n  " $0 }
     END {
       if (limits) printf "\nNot tested, for a limit of this host:%s\n", limits
       if (!failed) failed = broken
       printf "\n%d passed, %d failed\n", passed, failed
       exit failed > 0 || passed == 0
     }' "$log"
