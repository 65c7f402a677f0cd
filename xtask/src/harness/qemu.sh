#!/bin/sh
# Stands in for QEMU, so that whatever a makefile asks for, the guest has no network and a reset
# ends it. The two variables hold one word on each line.
set -f
IFS='
'
# The course's makefile asks for this whenever it is read, and QEMU is slow to start.
if [ "$*" = -help ] && [ -n "${XTASK_QEMU_HELP:-}" ]; then
  [ -s "$XTASK_QEMU_HELP" ] || $XTASK_QEMU -help >"$XTASK_QEMU_HELP"
  exec cat "$XTASK_QEMU_HELP"
fi
# shellcheck disable=SC2086
exec $XTASK_QEMU "$@" -nic none -no-reboot $XTASK_QEMU_FLAGS
