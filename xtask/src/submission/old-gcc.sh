#!/bin/sh
# Stands in for the compiler, with the defaults that gcc had when the course's tree was written.
# They come first, so a makefile's own choices win. mend.rs fills in the words between @ signs.
dialect='-std=gnu11 -fgnu89-inline'
compiler='@HOST@'
bare=
for word; do
  shift
  case $word in
  -Werror | -Werror=* | -pedantic-errors) continue ;;
  -std=* | -ansi) dialect= ;;
  -m32) compiler='@TARGET@' bare='@BARE@' ;;
  esac
  set -- "$@" "$word"
done
# shellcheck disable=SC2086 # lists of words
exec "$compiler" -fcommon @LENIENT@ $dialect $bare "$@"
