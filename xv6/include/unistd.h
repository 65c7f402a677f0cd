// lseek, with POSIX's meaning. It is not in user.h, because projects add an lseek of their own.
#pragma once

#define SEEK_SET 0 // from the file's start
#define SEEK_CUR 1 // from the present offset
#define SEEK_END 2 // from the file's end

// Moves the offset of an open file and returns the new one, or -1. It may pass the file's end: a
// write there fills the gap with zeros. A pipe or a device has no offset.
int lseek(int fd, int offset, int whence);
