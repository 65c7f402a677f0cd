#!/bin/sh
# Fails if two system calls have one number. Its arguments are the compiler and its flags.
#
# It looks at the SYS_ macros and at the indexes in syscall.c's table. The compiler works out each
# value, so it does not matter how or where a number is written.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu
export LC_ALL=C # BSD's sed and tr would refuse a string that is not UTF-8

# A name in capitals, such as SYS_MAX, is taken to be a limit and not a call.
macros() {
  "$@" -E -dM kernel/syscall.c |
    sed -n 's/^#define \(SYS_[A-Za-z0-9_]*[a-z][A-Za-z0-9_]*\) [^"]*$/SHOW(macro \1, \1)/p'
}

table_entries() {
  "$@" -E -P kernel/syscall.c | tr '\t\r\n' '   ' |
    sed -n 's/.*syscalls *\[[^]]*\] *) *([^)]*) *= *{\([^}]*\)}.*/\1/p' | tr ',' '\n' |
    sed -n 's/^ *\[\([^].]*\)\][ =&]*\([A-Za-z_][A-Za-z0-9_]*\) *$/SHOW(entry \2, \1)/p'
}

{
  printf '%s\n' '#include "kernel/syscall.c"' 'void show_call_numbers(void) {' \
    '#define SHOW(label, value) __asm__(".ascii \"@call %c0 " #label " \"" : : "i"(value));'
  macros "$@"
  table_entries "$@"
  echo '}'
} | "$@" -w -I . -S -o - -x c - | sed -n 's/.*"@call \(.*\) "/\1/p' |
  sort -k1,1n -k2,2r -k3 | awk '
  { taken[$1] = 1; count[$1, $2]++; names[$1, $2] = names[$1, $2] " and " $3 }
  count[$1, $2] > 1 && !($1 in kind) { kind[$1] = $2; clashes[++found] = $1 }
  END {
    for (i = 1; i <= found; i++) {
      number = clashes[i]
      for (free = number; free in taken; free++) continue
      taken[free] = 1
      printf "error: system call number %d is given to both %s. The next free number is %d.\n",
        number, substr(names[number, kind[number]], 6), free
    }
    exit (found > 0)
  }' >&2
