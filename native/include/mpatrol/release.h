// With NDEBUG no function of libc is redefined. The names that it lacks still compile.
#ifndef MPATROL_RELEASE_H
#define MPATROL_RELEASE_H

#include "fallbacks.h"

#define strsave(text) __mp_libc_strnsave(text, (size_t)-1)
#define strnsave(text, limit) __mp_libc_strnsave(text, limit)
#define expand(block, size) __mp_libc_expand(block, size)
#define cfree(block, count, size) ((void)(count), (void)(size), free(block))
#define dealloca(block) ((void)(block))
#define xmalloc(size) __mp_insist(0, size, 0)
#define xcalloc(count, size) __mp_insist(0, __mp_product(count, size), 1)
#define xstrdup(text) __mp_insistcopy(text)
#define xrealloc(block, size) __mp_insist(block, size, 0)
#define xfree(block) free(block)

#ifdef __GLIBC__
#define reallocf(block, size) __mp_libc_reallocf(block, size)
#define recalloc(block, count, size) __mp_libc_recalloc(block, __mp_product(count, size))
#endif

#endif
