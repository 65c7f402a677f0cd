#!/bin/sh
# Stands in for QEMU, so that whatever a makefile asks for, the guest has no network and a reset
# ends it. The two variables hold one word on each line.
set -f
IFS='
'
# shellcheck disable=SC2086
exec $XTASK_QEMU "$@" -nic none -no-reboot $XTASK_QEMU_FLAGS
