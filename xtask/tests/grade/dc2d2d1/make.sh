#!/bin/sh
# make.sh XTASK: writes results.tar.gz, in the working directory, with release dc2d2d1's xtask.
# It holds a class of mock trees, one late archive, and all that the release stored about them.
set -eu
xtask=$1 out=$PWD/results.tar.gz desk=$(mktemp -d)
trap 'rm -rf "$desk"' EXIT
cd "$desk"

# hand_in FILE TESTS: packs a tree that fails the tests whose names match the pattern TESTS.
hand_in() {
  mkdir -p xv6/kernel xv6/user "$(dirname "$1")"
  touch xv6/user/tester.c xv6/user/echo.c
  printf 'xv6.img fs.img:\n\t@touch $@\nqemu-nox:\n\t@sh kernel/boot.sh\n' >xv6/Makefile
  cat >xv6/kernel/boot.sh <<END
printf 'init: starting sh\n$ '
read -r line
grep -q '"$2.c"' user/tester.c && printf 'CHECK: it must work\nTEST FAILED: no\n'
echo \$((\$(sed -n 's/^#define SEAL \(0x.*\)/\1/p' user/tester.c))): TEST PASSED TEST OVER
sleep 60
END
  tar -czf "$1" --owner=0 --group=0 --numeric-owner xv6
}

hand_in all/Ana_11_assignsubmission_file/1_proj3.tar.gz bounds
hand_in all/Bo_12_assignsubmission_file/2_proj3.tar.gz 'null2*'
hand_in all/Cy_13_assignsubmission_file/3_proj3.tar.gz none
hand_in all/Di_14_assignsubmission_file/3_proj3.tar.gz null
hand_in late/2_proj3.tar.gz none
for path in all late/2_proj3.tar.gz; do
  "$xtask" grade --xv6=$path --csv=scores.csv --results=results || [ $? = 1 ]
done
tar -czf "$out" --owner=0 --group=0 --numeric-owner all late results scores.csv
