#!/bin/sh
# Lists the sources, headers and makefiles that are saved as UTF-16. Such a file starts with a
# byte-order mark (the bytes 376 and 377, in octal), or with a character of which one byte is zero.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too

export LC_ALL=C
# Given more than one file, head prints "==> NAME <==" before each. Not every awk reads a zero byte.
find -L . \( -path ./build -o -path ./rust -o -name '.?*' -o -name '* *' \) -prune -o -type f \
  \( -name '*.[chS]' -o -name '*.mk' -o -name '*.ld' \) -exec head -c 2 /dev/null {} + |
  tr '\000\376\377' '???' |
  awk '$1 == "==>" { file = substr($2, 3); next } /\?/ { print file }'
