// mpatrol's C interface, as the core defines it. The Jest side stands on __mp_snapshot, __mp_iterate and __mp_check.
#pragma once

#define __MP_EXPORT __attribute__((visibility("default")))
#include "include/mpatrol/exports.h"
