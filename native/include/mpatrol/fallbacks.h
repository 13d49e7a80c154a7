// The functions that glibc lacks, in standard C, for use without the core.
#ifndef MPATROL_FALLBACKS_H
#define MPATROL_FALLBACKS_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include "../mpalloc.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

static __inline size_t __mp_libc_length(const char* text, size_t limit) {
  size_t length = 0;
  if (limit == (size_t)-1) return strlen(text);
  while (length < limit && text[length]) length++;
  return length;
}

static __inline char* __mp_libc_terminate(void* to, const char* text, size_t length) {
  if (!to) return 0;
  ((char*)to)[length] = 0;
  return length ? (char*)memcpy(to, text, length) : (char*)to;
}

#define __MP_STACK_COPY(text, limit)                         \
  __extension__({                                            \
    const char* __mp_text = (text);                          \
    size_t __mp_length = __mp_libc_length(__mp_text, limit); \
    void* __mp_copy = __builtin_alloca(__mp_length + 1);     \
    __mp_libc_terminate(__mp_copy, __mp_text, __mp_length);  \
  })

static __inline char* __mp_libc_strnsave(const char* text, size_t limit) {
  size_t length = __mp_libc_length(text, limit);
  return __mp_libc_terminate(malloc(length + 1), text, length);
}

static __inline void* __mp_libc_reallocf(void* old, size_t size) {
  void* block = realloc(old, size);
  if (!block && size) free(old);
  return block;
}

#ifdef __GLIBC__
// glibc keeps only the usable size, so all of it is zeroed: a later call cannot tell where the contents ended.
static __inline void* __mp_libc_recalloc(void* old, size_t size) {
  size_t kept = old ? malloc_usable_size(old) : 0;
  char* block = (char*)realloc(old, size);
  if (kept > size) kept = size;
  if (block) memset(block + kept, 0, malloc_usable_size(block) - kept);
  return block;
}
#endif

static __inline void* __mp_libc_expand(void* old, size_t size) {
  if (!old || !size) return realloc(old, size);
#ifdef __GLIBC__
  if (size <= malloc_usable_size(old)) return old;
#endif
  return 0;
}

#endif
