/* Typed allocation that never returns null. It needs no library; mpatrol.h adds checks to the same macros. */
#ifndef MPALLOC_H
#define MPALLOC_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Called when memory runs out. If it returns, the request is tried again.
typedef void (*__mp_failhandler)(void);

#ifdef _MSC_VER
__declspec(selectany) __mp_failhandler __mp_onfailure = 0;
#else
__attribute__((weak, visibility("hidden"))) __mp_failhandler __mp_onfailure = 0;
#endif

static __inline __mp_failhandler __mp_setfailure(__mp_failhandler handler) {
  __mp_failhandler previous = __mp_onfailure;
  __mp_onfailure = handler;
  return previous;
}

// A product that overflows becomes a size that no allocator can grant.
static __inline size_t __mp_product(size_t count, size_t size) {
  return size != 0 && count > (size_t)-1 / size ? (size_t)-1 : count * size;
}

static __inline void* __mp_insist(void* old, size_t size, int zeroed) {
  for (;;) {
    size_t bytes = size ? size : 1;
    void* block = bytes > (size_t)-1 / 2 ? 0 : zeroed ? calloc(bytes, 1) : realloc(old, bytes);
    if (block) return block;
    if (!__mp_onfailure) break;
    __mp_onfailure();
  }
  fprintf(stderr, "out of memory: cannot allocate %lu bytes\n", (unsigned long)size);
  exit(EXIT_FAILURE);
}

static __inline char* __mp_insistcopy(const char* text) {
  size_t size = strlen(text) + 1;
  return (char*)memcpy(__mp_insist(0, size, 0), text, size);
}

#define MP_MALLOC(pointer, count, type) ((pointer) = (type*)__mp_insist(0, __mp_product(count, sizeof(type)), 0))
#define MP_CALLOC(pointer, count, type) ((pointer) = (type*)__mp_insist(0, __mp_product(count, sizeof(type)), 1))
#define MP_STRDUP(pointer, text) ((pointer) = __mp_insistcopy(text))
#define MP_REALLOC(pointer, count, type) ((pointer) = (type*)__mp_insist(pointer, __mp_product(count, sizeof(type)), 0))
#define MP_FREE(pointer) ((pointer) ? (void)(free(pointer), (pointer) = 0) : (void)0)
#define MP_FAILURE(handler) __mp_setfailure(handler)

#endif
