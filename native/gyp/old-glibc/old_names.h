// Comes before every source file. Since 2.38, glibc's headers rename strtol and its kin to symbols that older ones
// lack.
#pragma once

#include <features.h>

#undef __GLIBC_USE_C2X_STRTOL
#undef __GLIBC_USE_C23_STRTOL
#define __GLIBC_USE_C2X_STRTOL 0
#define __GLIBC_USE_C23_STRTOL 0
