// With NDEBUG no function of libc is redefined. The names that it lacks still compile.
#ifndef MPATROL_RELEASE_H
#define MPATROL_RELEASE_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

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

// A debug build has these whatever the feature macros say, so a release must too.
#if defined(__GLIBC__) && defined(__GNUC__) && !defined(strdupa)
#include <alloca.h>

#define strdupa(text) __MP_STACK_COPY(text, (size_t)-1)
#define strndupa(text, limit) __MP_STACK_COPY(text, limit)

#ifndef __cplusplus
extern char* strdup(const char*);
extern char* strndup(const char*, size_t);
extern void* memccpy(void*, const void*, int, size_t);
extern void* memmem(const void*, size_t, const void*, size_t);
extern void bzero(void*, size_t);
extern void bcopy(const void*, void*, size_t);
extern int bcmp(const void*, const void*, size_t);
#endif
#endif

#endif
