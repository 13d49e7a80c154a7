// The part of mpatrol's C interface on which the Jest side stands.
#pragma once

#include <cstddef>

#include "platform/compiler.h"

MP_EXPORT unsigned long __mp_snapshot();
MP_EXPORT size_t __mp_iterate(int (*visit)(const void* block, void* data), void* data, unsigned long event);
MP_EXPORT void __mp_check();
