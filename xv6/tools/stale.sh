#!/bin/sh
# stale.sh MAKE_VERSION: deletes the objects whose sources have changed or gone since the last make.
# make itself goes by dates, and so misses a file that arrives with an old one: from mv, cp -p, tar or
# unzip.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu
export LC_ALL=C

# A Mac's make reads dates in whole seconds. To that make, a file from this build is newer than one
# from the last build only if the clock has moved on to another second.
if [ "${1:-}" = 3.81 ] && [ -d build ]; then
  second=$(date +%S)
  while [ "$(date +%S)" = "$second" ]; do sleep 0.1; done
fi

seen=build/checksums
# rust/ has a check of its own.
now=$(find -L . \( -path ./build -o -path ./rust -o -name '.?*' \) -prune -o \
  -type f \( -name '*.[chS]' -o -name '*.inc' \) -exec cksum {} + | sed 's| \./| |' | sort)
[ "$now" != "$(cat $seen 2>/dev/null)" ] || exit 0

# Each .d file names an object and then all that it was made from. A new header may hide another
# of the same name, so it counts for that one too.
# shellcheck disable=SC2016 # the variables are awk's
stale='
  function name(path) { sub(/.*\//, "", path); return path }
  FILENAME == seen { before[$3] = $0; next }
  FILENAME !~ /\.d$/ {
    present[$3]
    if (!($3 in before) && $3 ~ /\.h$/) added[name($3)]
    else if (before[$3] != $0) changed[$3]
    next
  }
  FNR == 1 { object = $1; sub(/:$/, "", object) }
  {
    for (i = 1; i <= NF; i++) {
      path = $i
      while (sub(/[^\/.][^\/]*\/\.\.\//, "", path) || sub(/^\.\//, "", path)) continue
      gone = (path in before) && !(path in present)
      if (gone || (path in changed) || (name(path) in added)) print object, FILENAME
    }
  }'

# shellcheck disable=SC2046 # make cannot build files whose names hold spaces
[ ! -f $seen ] || rm -f $(echo "$now" | awk -v seen=$seen "$stale" $seen - $(find build -name '*.d'))
mkdir -p build
echo "$now" >$seen
