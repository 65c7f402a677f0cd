#!/bin/sh
# Prints the prefix of a compiler and linker that make 32-bit x86 code: nothing on a PC, and
# i686-linux-gnu- or the like on an ARM machine. CC and TOOLPREFIX, if set, are the only ones tried.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

usual="i686-linux-gnu- i686-elf- i386-elf- i386-jos-elf- x86_64-linux-gnu- x86_64-elf-"

# An Intel Mac's own compiler makes 32-bit x86 code too, but not in ELF files.
compiles() {
  macros=$($1 -m32 -dM -E -x c /dev/null 2>/dev/null)
  case $macros in *__APPLE__*) return 1 ;; *__i386__*) ;; *) return 1 ;; esac
}
links() { "$1" -m elf_i386 -V >/dev/null 2>&1; }

try() {
  compiles "${CC:-${1}gcc}" && links "${1}ld" || return 0
  echo "$1"
  exit
}

try "${TOOLPREFIX:-}"
[ -n "${TOOLPREFIX:-}" ] || for prefix in $usual; do try "$prefix"; done

compiler=${CC:-${TOOLPREFIX:-}gcc}
if ! command -v "${compiler%% *}" >/dev/null; then
  trouble="the C compiler '$compiler' is missing"
elif ! compiles "$compiler"; then
  trouble="the C compiler '$compiler' cannot make 32-bit x86 code"
else
  trouble="the linker '${TOOLPREFIX:-}ld' is missing, or cannot link 32-bit x86 code"
fi
cat >&2 <<TEXT
xv6: $trouble.
  Install a cross compiler. make finds these by itself, unless CC or TOOLPREFIX is set:
    Debian, Ubuntu:  apt-get install gcc-i686-linux-gnu
    Homebrew:        brew install i686-elf-gcc
  Name any other as in TOOLPREFIX=/opt/cross/bin/i686-elf-, or CC='clang --target=i686-linux-gnu'.
TEXT
exit 1
