// The macros that send allocation and memory operations through the wrappers.
#ifndef MPATROL_REPLACEMENTS_H
#define MPATROL_REPLACEMENTS_H
#pragma GCC system_header

// Each header that declares or undefines these names comes first, so that including it later changes nothing.
#include <alloca.h>
#include <malloc.h>
#include <string.h>
#include <strings.h>
#ifdef __cplusplus
#include <cstdlib>
#include <cstring>
#endif

#include "wrappers.h"

#ifdef __cplusplus
namespace std {
using ::__mp_at_calloc;
using ::__mp_at_free;
using ::__mp_at_malloc;
using ::__mp_at_memchr;
using ::__mp_at_memcmp;
using ::__mp_at_memcpy;
using ::__mp_at_memmove;
using ::__mp_at_memset;
using ::__mp_at_realloc;
}  // namespace std
#endif

#define malloc(...) __mp_at_malloc(__VA_ARGS__ __MP_HERE)
#define calloc(...) __mp_at_calloc(__VA_ARGS__ __MP_HERE)
#define memalign(...) __mp_at_memalign(__VA_ARGS__ __MP_HERE)
#define valloc(...) __mp_at_valloc(__VA_ARGS__ __MP_HERE)
#define pvalloc(...) __mp_at_pvalloc(__VA_ARGS__ __MP_HERE)
#define strdup(...) __mp_at_strdup(__VA_ARGS__ __MP_HERE)
#define strndup(...) __mp_at_strndup(__VA_ARGS__ __MP_HERE)
#define strsave(...) __mp_at_strsave(__VA_ARGS__ __MP_HERE)
#define strnsave(...) __mp_at_strnsave(__VA_ARGS__ __MP_HERE)
#define realloc(...) __mp_at_realloc(__VA_ARGS__ __MP_HERE)
#define reallocf(...) __mp_at_reallocf(__VA_ARGS__ __MP_HERE)
#define recalloc(...) __mp_at_recalloc(__VA_ARGS__ __MP_HERE)
#define expand(...) __mp_at_expand(__VA_ARGS__ __MP_HERE)
#define free(...) __mp_at_free(__VA_ARGS__ __MP_HERE)
#define cfree(...) __mp_at_cfree(__VA_ARGS__ __MP_HERE)
#define dealloca(...) __mp_at_dealloca(__VA_ARGS__ __MP_HERE)
#define xmalloc(...) __mp_at_xmalloc(__VA_ARGS__ __MP_HERE)
#define xcalloc(...) __mp_at_xcalloc(__VA_ARGS__ __MP_HERE)
#define xstrdup(...) __mp_at_xstrdup(__VA_ARGS__ __MP_HERE)
#define xrealloc(...) __mp_at_xrealloc(__VA_ARGS__ __MP_HERE)
#define xfree(...) __mp_at_xfree(__VA_ARGS__ __MP_HERE)
#define memset(...) __mp_at_memset(__VA_ARGS__ __MP_HERE)
#define bzero(...) __mp_at_bzero(__VA_ARGS__ __MP_HERE)
#define memccpy(...) __mp_at_memccpy(__VA_ARGS__ __MP_HERE)
#define memcpy(...) __mp_at_memcpy(__VA_ARGS__ __MP_HERE)
#define memmove(...) __mp_at_memmove(__VA_ARGS__ __MP_HERE)
#define bcopy(...) __mp_at_bcopy(__VA_ARGS__ __MP_HERE)
#define memcmp(...) __mp_at_memcmp(__VA_ARGS__ __MP_HERE)
#define bcmp(...) __mp_at_bcmp(__VA_ARGS__ __MP_HERE)
#define memchr(...) __mp_at_memchr(__VA_ARGS__ __MP_HERE)
#define memmem(...) __mp_at_memmem(__VA_ARGS__ __MP_HERE)

// A byte of real stack lives exactly as long as the block should. The compiler cannot tell its size, so it takes the
// byte here, after the arguments and below every earlier one.
#define __MP_SCOPED(type, text, size)                                                        \
  __extension__({                                                                            \
    const char* __mp_copied = (text);                                                        \
    size_t __mp_size = (size);                                                               \
    __mp_at_scoped(type, __mp_copied, __mp_size, __builtin_alloca(__mp_active()) __MP_HERE); \
  })
#define __MP_SCOPED_COPY(type, text, limit) \
  (__MP_ACTIVE ? (char*)__MP_SCOPED(type, text, limit) : __MP_STACK_COPY(text, limit))

#undef alloca
#undef strdupa
#undef strndupa
#define alloca(size) (__MP_ACTIVE ? __MP_SCOPED(MP_AT_ALLOCA, 0, size) : __builtin_alloca(size))
#define strdupa(text) __MP_SCOPED_COPY(MP_AT_STRDUPA, text, __MP_ALL)
#define strndupa(text, limit) __MP_SCOPED_COPY(MP_AT_STRNDUPA, text, limit)

#define __MP_TYPED(call, old, count, type) (type*)__mp_at_typed(call, old, count, sizeof(type), #type __MP_HERE)

#undef MP_MALLOC
#undef MP_CALLOC
#undef MP_STRDUP
#undef MP_REALLOC
#undef MP_FREE
#define MP_MALLOC(pointer, count, type) ((pointer) = __MP_TYPED(MP_AT_XMALLOC, 0, count, type))
#define MP_CALLOC(pointer, count, type) ((pointer) = __MP_TYPED(MP_AT_XCALLOC, 0, count, type))
#define MP_STRDUP(pointer, text) ((pointer) = xstrdup(text))
#define MP_REALLOC(pointer, count, type) ((pointer) = __MP_TYPED(MP_AT_XREALLOC, pointer, count, type))
#define MP_FREE(pointer) ((pointer) ? (void)(xfree(pointer), (pointer) = 0) : (void)0)

#endif
