#!/bin/sh
# Lists the C and assembly files that make can build. It leaves out a name that holds a space, or any
# other character that means something to make or the shell, as in "main copy.c" or "main(1).c".
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too

export LC_ALL=C
find -L kernel lib tools user -name '.*' -prune -o -type f -name '*.[cS]' -print |
  grep -v '[][[:space:](){}<>:;#$%=*?&|\\"`'"']"
