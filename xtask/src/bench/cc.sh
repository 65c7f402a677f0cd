#!/bin/sh
# Stands in for the compiler, so that every tree is measured with its kernel at -O2, whatever its
# makefile says, and no old tree stops at a new warning. Boot code keeps its own flags, since it
# must fit in a sector, and backtraces need the frame pointer.
case " $* " in
*" kernel/boot"*) ;;
*" kernel/"*".c "*) set -- "$@" -O2 -fno-omit-frame-pointer ;;
esac
exec $XTASK_CC "$@" -w
