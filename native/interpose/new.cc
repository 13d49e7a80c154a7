// Every form of `new` and `delete`. The core does not link the C++ library, which a C program need not load.
#include <cstdlib>
#include <new>

#include "allocator/allocator.h"
#include "platform/next.h"

using namespace mpatrol;

// The C++ library's own nothrow forms.
MP_NEXT(_ZnwmRKSt9nothrow_t, void*(size_t, const std::nothrow_t&))
MP_NEXT(_ZnamRKSt9nothrow_t, void*(size_t, const std::nothrow_t&))
MP_NEXT(_ZnwmSt11align_val_tRKSt9nothrow_t, void*(size_t, std::align_val_t, const std::nothrow_t&))
MP_NEXT(_ZnamSt11align_val_tRKSt9nothrow_t, void*(size_t, std::align_val_t, const std::nothrow_t&))

namespace {

std::new_handler newHandler() {
  const auto get = findFunction<std::new_handler()>("_ZSt15get_new_handlerv", Lookup::CppLibrary);
  return get == nullptr ? nullptr : get();
}

// The new-handler may throw, and the core cannot catch. The C++ library can, around a call of the throwing form.
MP_COLD void* retryOrNull(const Request& request, const std::nothrow_t& tag) {
  if (newHandler() == nullptr) return nullptr;
  const bool array = request.kind == Kind::NewArray;
  if (request.alignment == 0) {
    const auto retry = array ? next__ZnamRKSt9nothrow_t() : next__ZnwmRKSt9nothrow_t();
    return retry == nullptr ? nullptr : retry(request.size, tag);
  }
  const auto retry = array ? next__ZnamSt11align_val_tRKSt9nothrow_t() : next__ZnwmSt11align_val_tRKSt9nothrow_t();
  return retry == nullptr ? nullptr : retry(request.size, std::align_val_t{request.alignment}, tag);
}

MP_INLINE void* newOrNull(const Request& request, const std::nothrow_t& tag) {
  void* pointer = allocate(request);
  return MP_LIKELY(pointer != nullptr) ? pointer : retryOrNull(request, tag);
}

MP_COLD void* retryOrThrow(const Request& request) {
  while (const std::new_handler handler = newHandler()) {
    handler();
    if (void* pointer = allocate(request)) return pointer;
  }
  if (const auto throwBadAlloc = findFunction<void()>("_ZSt17__throw_bad_allocv", Lookup::CppLibrary)) throwBadAlloc();
  abort();
}

MP_INLINE void* newOrThrow(const Registers& caller, Kind kind, size_t size, size_t alignment) {
  const Request request{caller, kind, size, alignment, false, true};
  void* pointer = allocate(request);
  return MP_LIKELY(pointer != nullptr) ? pointer : retryOrThrow(request);
}

MP_INLINE void* aligned(void* pointer, std::align_val_t alignment) {
  noteAlignmentOfNew(pointer, static_cast<size_t>(alignment));
  return pointer;
}

MP_INLINE void deleteSized(void* pointer, Request&& request) {
  request.sized = true;
  release(pointer, request);
}

}  // namespace

#define MP_VISIBLE __attribute__((visibility("default")))

#define MP_OPERATORS(create, destroy, made, released)                                                             \
  MP_VISIBLE void* operator create(size_t size) { return newOrThrow(MP_CALLER(), made, size, 0); }                \
  MP_VISIBLE void* operator create(size_t size, std::align_val_t alignment) {                                     \
    return aligned(newOrThrow(MP_CALLER(), made, size, static_cast<size_t>(alignment)), alignment);               \
  }                                                                                                               \
  MP_VISIBLE void* operator create(size_t size, const std::nothrow_t& tag) noexcept {                             \
    return newOrNull({MP_CALLER(), made, size}, tag);                                                             \
  }                                                                                                               \
  MP_VISIBLE void* operator create(size_t size, std::align_val_t alignment, const std::nothrow_t& tag) noexcept { \
    return aligned(newOrNull({MP_CALLER(), made, size, static_cast<size_t>(alignment)}, tag), alignment);         \
  }                                                                                                               \
  MP_VISIBLE void operator destroy(void* pointer) noexcept { release(pointer, {MP_CALLER(), released}); }         \
  MP_VISIBLE void operator destroy(void* pointer, const std::nothrow_t&) noexcept {                               \
    release(pointer, {MP_CALLER(), released});                                                                    \
  }                                                                                                               \
  MP_VISIBLE void operator destroy(void* pointer, size_t size) noexcept {                                         \
    deleteSized(pointer, {MP_CALLER(), released, size});                                                          \
  }                                                                                                               \
  MP_VISIBLE void operator destroy(void* pointer, std::align_val_t alignment) noexcept {                          \
    release(pointer, {MP_CALLER(), released, 0, static_cast<size_t>(alignment)});                                 \
  }                                                                                                               \
  MP_VISIBLE void operator destroy(void* pointer, std::align_val_t alignment, const std::nothrow_t&) noexcept {   \
    release(pointer, {MP_CALLER(), released, 0, static_cast<size_t>(alignment)});                                 \
  }                                                                                                               \
  MP_VISIBLE void operator destroy(void* pointer, size_t size, std::align_val_t alignment) noexcept {             \
    deleteSized(pointer, {MP_CALLER(), released, size, static_cast<size_t>(alignment)});                          \
  }

MP_OPERATORS(new, delete, Kind::New, Kind::Delete)
MP_OPERATORS(new[], delete[], Kind::NewArray, Kind::DeleteArray)
