// What each file of the library starts with.
#pragma once

#include "types.h"
#include "../user.h"

// Marks a library function. A program that defines the same name gets its own version.
#define REPLACEABLE __attribute__((weak))
