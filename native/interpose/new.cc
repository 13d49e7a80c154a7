// Every form of `new` and `delete`. The core does not link the C++ library, which a C program need not load.
#include <dlfcn.h>

#include <cstdlib>
#include <new>

#include "allocator/allocator.h"

using mpatrol::Kind;

namespace {

template <typename Function>
Function* findInCppLibrary(const char* name) {
  void* found = dlsym(RTLD_DEFAULT, name);
  void* library = found == nullptr ? dlopen("libstdc++.so.6", RTLD_LAZY) : nullptr;
  return reinterpret_cast<Function*>(library == nullptr ? found : dlsym(library, name));
}

MP_COLD void* retryOrThrow(const mpatrol::Request& request) {
  const auto getHandler = findInCppLibrary<std::new_handler()>("_ZSt15get_new_handlerv");
  while (const std::new_handler handler = getHandler == nullptr ? nullptr : getHandler()) {
    handler();
    if (void* pointer = mpatrol::allocate(request)) return pointer;
  }
  if (const auto throwBadAlloc = findInCppLibrary<void()>("_ZSt17__throw_bad_allocv")) throwBadAlloc();
  abort();
}

MP_INLINE void* newOrThrow(const mpatrol::Registers& caller, Kind kind, size_t size, size_t alignment) {
  const mpatrol::Request request{caller, kind, size, alignment, false, true};
  void* pointer = mpatrol::allocate(request);
  return MP_LIKELY(pointer != nullptr) ? pointer : retryOrThrow(request);
}

}  // namespace

#define MP_VISIBLE __attribute__((visibility("default")))

#define MP_DELETE(name, kind, ...)                                       \
  MP_VISIBLE void operator name(void* pointer, ##__VA_ARGS__) noexcept { \
    mpatrol::release(pointer, {MP_CALLER(), kind});                      \
  }

// The nothrow forms do not call the new-handler: it may throw, and the core cannot catch.
#define MP_OPERATORS(create, destroy, made, released)                                                         \
  MP_VISIBLE void* operator create(size_t size) { return newOrThrow(MP_CALLER(), made, size, 0); }            \
  MP_VISIBLE void* operator create(size_t size, std::align_val_t alignment) {                                 \
    return newOrThrow(MP_CALLER(), made, size, static_cast<size_t>(alignment));                               \
  }                                                                                                           \
  MP_VISIBLE void* operator create(size_t size, const std::nothrow_t&) noexcept {                             \
    return mpatrol::allocate({MP_CALLER(), made, size});                                                      \
  }                                                                                                           \
  MP_VISIBLE void* operator create(size_t size, std::align_val_t alignment, const std::nothrow_t&) noexcept { \
    return mpatrol::allocate({MP_CALLER(), made, size, static_cast<size_t>(alignment)});                      \
  }                                                                                                           \
  MP_DELETE(destroy, released)                                                                                \
  MP_DELETE(destroy, released, size_t)                                                                        \
  MP_DELETE(destroy, released, std::align_val_t)                                                              \
  MP_DELETE(destroy, released, size_t, std::align_val_t)                                                      \
  MP_DELETE(destroy, released, const std::nothrow_t&)                                                         \
  MP_DELETE(destroy, released, std::align_val_t, const std::nothrow_t&)

MP_OPERATORS(new, delete, Kind::New, Kind::Delete)
MP_OPERATORS(new[], delete[], Kind::NewArray, Kind::DeleteArray)
