// The core replaces plain `new` and `delete` by itself, and finds their source lines in the debug information. These
// macros need none.
#ifndef MPATROL_OPERATORS_H
#define MPATROL_OPERATORS_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include <new>

#if __MP_ENABLED && !defined(MP_NONEWDELETE)
static __attribute__((constructor)) void __mp_announceoperators() {
  if (__MP_ACTIVE) __mp_placeoperators(&__mp_anchor, __BASE_FILE__);
}
#endif

#if __MP_ENABLED && __cplusplus >= 201103L
struct __mp_place {
  __mp_place(__MP_WHERE) : source{func, file, line, 0, 0, 0, 0} {}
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

#ifdef __cpp_exceptions
#define __MP_THROW throw std::bad_alloc()
#define __MP_OR_NULL(statement)     \
  try {                             \
    statement;                      \
  } catch (const std::bad_alloc&) { \
    return 0;                       \
  }
#else
#define __MP_THROW abort()
#define __MP_OR_NULL(statement) statement
#endif

// Never inlined: the core starts each stack at their return address.
#define __MP_PRIVATE inline __attribute__((noinline, visibility("hidden")))

#define __MP_OPERATOR(name, release, type)                                                                 \
  __MP_PRIVATE void* name(size_t size, __mp_place place, const std::nothrow_t& tag) noexcept {             \
    if (!__MP_ACTIVE) return ::name(size, tag);                                                            \
    place.source.caller = __builtin_return_address(0);                                                     \
    __MP_OR_NULL(return __mp_new(type, size, place.source));                                               \
  }                                                                                                        \
  __MP_PRIVATE void* name(size_t size, __mp_place place) {                                                 \
    if (!__MP_ACTIVE) return ::name(size);                                                                 \
    place.source.caller = __builtin_return_address(0);                                                     \
    void* block = __mp_new(type, size, place.source);                                                      \
    if (!block) __MP_THROW;                                                                                \
    return block;                                                                                          \
  }                                                                                                        \
  __MP_PRIVATE void release(void* block, __mp_place, const std::nothrow_t&) noexcept { ::release(block); } \
  __MP_PRIVATE void release(void* block, __mp_place) noexcept { ::release(block); }

inline __attribute__((always_inline)) void* __mp_new(__mp_alloctype type, size_t size, const __mp_source& source) {
  for (;;) {
    void* block = __mp_alloc(type, size, 0, &source);
    const std::new_handler handler = block ? 0 : std::get_new_handler();
    if (!handler) return block;
    handler();
  }
}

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
