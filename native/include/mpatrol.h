/* The C and C++ interface of libmpatrol. Include it before other headers.
 *
 * It needs no library at link time or at load time: where the core is not the process's allocator, allocation goes to
 * libc and the __mp_ functions do nothing. With NDEBUG, or without glibc, that is settled at compile time.
 *
 * C89 allows line comments only in a system header, so none comes before the pragma. */
#ifndef MPATROL_H
#define MPATROL_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include <stdlib.h>

#if !defined(NDEBUG) && defined(__GLIBC__) && defined(__GNUC__)
#define __MP_ENABLED 1
#else
#define __MP_ENABLED 0
#endif

#include "mpalloc.h"
#include "mpatrol/aliases.h"
#include "mpatrol/language.h"
#include "mpatrol/support.h"

#if __MP_ENABLED
#include "mpatrol/replacements.h"
#else
#include "mpatrol/release.h"
#endif

#if defined(__cplusplus) && !defined(MP_NOCPLUSPLUS)
#include "mpatrol/operators.h"
#endif

#endif
