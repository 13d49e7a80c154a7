// One function for each replaced call. It hands the call and its source line to the core, or else to libc.
#ifndef MPATROL_WRAPPERS_H
#define MPATROL_WRAPPERS_H
#pragma GCC system_header

#include "fallbacks.h"
#include "support.h"

// C++ gets the source line from default arguments, so that the macros only rename, and a method called `free` compiles.
#ifdef __cplusplus
#define __MP_WHERE \
  const char *func = __builtin_FUNCTION(), const char *file = __builtin_FILE(), unsigned long line = __builtin_LINE()
#define __MP_HERE
#else
#define __MP_WHERE const char *func, const char *file, unsigned long line
#define __MP_HERE , __func__, __FILE__, __LINE__
#endif

#define __MP_SOURCE(scope, typestr, typesize) \
  { func, file, line, __builtin_return_address(0), scope, typestr, typesize }

// Never inlined: the core starts each stack at the wrapper's return address.
#define __MP_WRAPPER static __attribute__((noinline, unused))
#define __MP_WRAP(result, name, core, libc, ...)                \
  __MP_WRAPPER result __mp_at_##name(__VA_ARGS__, __MP_WHERE) { \
    const __mp_source at = __MP_SOURCE(0, 0, 0);                \
    return __MP_ACTIVE ? (result)core : (result)libc;           \
  }

// libc declares these only under feature macros.
extern void* __mp_libc_memccpy(void*, const void*, int, size_t) __asm__("memccpy");
extern void* __mp_libc_memmem(const void*, size_t, const void*, size_t) __asm__("memmem");

#define __MP_ALL ((size_t)-1)

// clang-format off
__MP_WRAP(void *, malloc, __mp_alloc(MP_AT_MALLOC, n, 0, &at), malloc(n), size_t n)
__MP_WRAP(void *, calloc, __mp_alloc(MP_AT_CALLOC, __mp_product(c, n), 0, &at), calloc(c, n), size_t c, size_t n)
__MP_WRAP(void *, memalign, __mp_alloc(MP_AT_MEMALIGN, n, a, &at), memalign(a, n), size_t a, size_t n)
__MP_WRAP(void *, valloc, __mp_alloc(MP_AT_VALLOC, n, 0, &at), valloc(n), size_t n)
__MP_WRAP(void *, pvalloc, __mp_alloc(MP_AT_PVALLOC, n, 0, &at), pvalloc(n), size_t n)
__MP_WRAP(char *, strdup, __mp_strdup(MP_AT_STRDUP, s, __MP_ALL, &at), __mp_libc_strnsave(s, __MP_ALL), const char *s)
__MP_WRAP(char *, strndup, __mp_strdup(MP_AT_STRNDUP, s, n, &at), __mp_libc_strnsave(s, n), const char *s, size_t n)
__MP_WRAP(char *, strsave, __mp_strdup(MP_AT_STRSAVE, s, __MP_ALL, &at), __mp_libc_strnsave(s, __MP_ALL), const char *s)
__MP_WRAP(char *, strnsave, __mp_strdup(MP_AT_STRNSAVE, s, n, &at), __mp_libc_strnsave(s, n), const char *s, size_t n)
__MP_WRAP(void *, realloc, __mp_realloc(MP_AT_REALLOC, p, n, &at), realloc(p, n), void *p, size_t n)
__MP_WRAP(void *, reallocf, __mp_realloc(MP_AT_REALLOCF, p, n, &at), __mp_libc_reallocf(p, n), void *p, size_t n)
__MP_WRAP(void *, recalloc, __mp_realloc(MP_AT_RECALLOC, p, __mp_product(c, n), &at),
          __mp_libc_recalloc(p, __mp_product(c, n)), void *p, size_t c, size_t n)
__MP_WRAP(void *, expand, __mp_realloc(MP_AT_EXPAND, p, n, &at), __mp_libc_expand(p, n), void *p, size_t n)
__MP_WRAP(void, free, __mp_free(MP_AT_FREE, p, &at), free(p), void *p)
__MP_WRAP(void, cfree, __mp_free(MP_AT_CFREE, p, &at), free(p), void *p, size_t c, size_t n)
__MP_WRAP(void, dealloca, __mp_free(MP_AT_DEALLOCA, p, &at), 0, void *p)

__MP_WRAP(void *, xmalloc, __mp_alloc(MP_AT_XMALLOC, n, 0, &at), __mp_insist(0, n, 0), size_t n)
__MP_WRAP(void *, xcalloc, __mp_alloc(MP_AT_XCALLOC, __mp_product(c, n), 0, &at),
          __mp_insist(0, __mp_product(c, n), 1), size_t c, size_t n)
__MP_WRAP(char *, xstrdup, __mp_strdup(MP_AT_XSTRDUP, s, __MP_ALL, &at), __mp_insistcopy(s), const char *s)
__MP_WRAP(void *, xrealloc, __mp_realloc(MP_AT_XREALLOC, p, n, &at), __mp_insist(p, n, 0), void *p, size_t n)
__MP_WRAP(void, xfree, __mp_free(MP_AT_XFREE, p, &at), free(p), void *p)

__MP_WRAP(void *, memset, __mp_setmem(MP_AT_MEMSET, p, b, n, &at), memset(p, b, n), void *p, int b, size_t n)
__MP_WRAP(void, bzero, __mp_setmem(MP_AT_BZERO, p, 0, n, &at), memset(p, 0, n), void *p, size_t n)
__MP_WRAP(void *, memccpy, __mp_copymem(MP_AT_MEMCCPY, p, q, b, n, &at), __mp_libc_memccpy(p, q, b, n),
          void *p, const void *q, int b, size_t n)
__MP_WRAP(void *, memcpy, __mp_copymem(MP_AT_MEMCPY, p, q, 0, n, &at), memcpy(p, q, n),
          void *p, const void *q, size_t n)
__MP_WRAP(void *, memmove, __mp_copymem(MP_AT_MEMMOVE, p, q, 0, n, &at), memmove(p, q, n),
          void *p, const void *q, size_t n)
__MP_WRAP(void, bcopy, __mp_copymem(MP_AT_BCOPY, p, q, 0, n, &at), memmove(p, q, n), const void *q, void *p, size_t n)
__MP_WRAP(int, memcmp, __mp_comparemem(MP_AT_MEMCMP, p, q, n, &at), memcmp(p, q, n),
          const void *p, const void *q, size_t n)
__MP_WRAP(int, bcmp, __mp_comparemem(MP_AT_BCMP, p, q, n, &at), memcmp(p, q, n), const void *p, const void *q, size_t n)
// clang-format on
__MP_WRAP(void*, memmem, __mp_locatemem(MP_AT_MEMMEM, p, n, q, m, &at), __mp_libc_memmem(p, n, q, m), const void* p,
          size_t n, const void* q, size_t m)

__MP_WRAPPER void* __mp_at_memchr(const void* range, int byte, size_t size, __MP_WHERE) {
  const __mp_source at = __MP_SOURCE(0, 0, 0);
  const unsigned char wanted = (unsigned char)byte;
  return __MP_ACTIVE ? __mp_locatemem(MP_AT_MEMCHR, range, size, &wanted, 1, &at) : (void*)memchr(range, byte, size);
}

// The alloca family. Only the core can serve it from a function of its own.
__MP_WRAPPER void* __mp_at_scoped(__mp_alloctype type, const char* text, size_t size, const void* scope, __MP_WHERE) {
  const __mp_source at = __MP_SOURCE(scope, 0, 0);
  return type == MP_AT_ALLOCA ? __mp_alloc(type, size, 0, &at) : __mp_strdup(type, text, size, &at);
}

// The MP_MALLOC family.
__MP_WRAPPER void* __mp_at_typed(__mp_alloctype type, void* old, size_t count, size_t size, const char* typestr,
                                 __MP_WHERE) {
  const __mp_source at = __MP_SOURCE(0, typestr, size);
  const size_t bytes = __mp_product(count, size);
  if (!__MP_ACTIVE) return __mp_insist(old, bytes, type == MP_AT_XCALLOC);
  return type == MP_AT_XREALLOC ? __mp_realloc(type, old, bytes, &at) : __mp_alloc(type, bytes, 0, &at);
}

#endif
