// Modes for open(): one of the first three, with or without O_CREATE.
#pragma once

#define O_RDONLY 0
#define O_WRONLY 1
#define O_RDWR 2
#define O_CREATE 0x200
