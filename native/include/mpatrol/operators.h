// The core replaces plain `new` and `delete` by itself. These macros add the source line.
#ifndef MPATROL_OPERATORS_H
#define MPATROL_OPERATORS_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include <new>

#if __MP_ENABLED
struct __mp_place {
  __mp_place(__MP_WHERE) : source{func, file, line, 0, 0, 0, 0, 0} {}
  __mp_source source;
};

// While one lives, this thread's `delete` is logged with its line.
struct __mp_deletion : __mp_place {
  __mp_deletion(__MP_WHERE) : __mp_place(func, file, line), outer(__MP_ACTIVE ? __mp_deleting(&source) : 0) {}
  ~__mp_deletion() {
    if (__MP_ACTIVE) __mp_deleting(outer);
  }
  const __mp_source* outer;
};

#define __MP_OPERATOR(name, release, type)                                                                         \
  inline __attribute__((noinline)) void* name(size_t size, __mp_place place, const std::nothrow_t& tag) noexcept { \
    place.source.caller = __builtin_return_address(0);                                                             \
    return __MP_ACTIVE ? __mp_alloc(type, size, 0, &place.source) : ::name(size, tag);                             \
  }                                                                                                                \
  inline __attribute__((noinline)) void* name(size_t size, __mp_place place) {                                     \
    if (!__MP_ACTIVE) return ::name(size);                                                                         \
    place.source.caller = __builtin_return_address(0);                                                             \
    void* block = __mp_alloc(type, size, 0, &place.source);                                                        \
    if (!block) __MP_THROW;                                                                                        \
    return block;                                                                                                  \
  }                                                                                                                \
  inline void release(void* block, __mp_place, const std::nothrow_t&) noexcept { ::release(block); }               \
  inline void release(void* block, __mp_place) noexcept { ::release(block); }

#ifdef __cpp_exceptions
#define __MP_THROW throw std::bad_alloc()
#else
#define __MP_THROW abort()
#endif

__MP_OPERATOR(operator new, operator delete, MP_AT_NEW)
__MP_OPERATOR(operator new[], operator delete[], MP_AT_NEWVEC)

#define MP_NEW new (__mp_place{})
#define MP_NEW_NOTHROW new (__mp_place{}, std::nothrow)
#define MP_DELETE __mp_deletion{}, delete

// Only on request: these break placement new and `= delete` in every header that follows.
#if defined(MP_NEWDELETE) && !defined(MP_NONEWDELETE)
#define new MP_NEW
#define delete MP_DELETE
#endif
#else
#define MP_NEW new
#define MP_NEW_NOTHROW new (std::nothrow)
#define MP_DELETE delete
#endif

#endif
