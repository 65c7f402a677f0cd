#!/bin/sh
# Lists the sources, headers and makefiles that are saved as UTF-16. Unlike any other text, that
# holds zero bytes, which makes grep take it for binary.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too

export LC_ALL=C
find -L . \( -path ./build -o -path ./rust -o -name '.?*' -o -name '* *' \) -prune -o -type f -size +0 \
  \( -name '*.[chS]' -o -name '*.mk' -o -name '*.ld' \) -exec grep -IL '' {} + |
  while read -r file; do
    # A byte-order mark, or a first character with a zero half: a stray zero byte is no encoding.
    case $(od -An -N2 -tx1 "$file" | tr -d ' ') in fffe | feff | 00?? | ??00) echo "${file#./}" ;; esac
  done
