// glibc's allocation functions, with its rules for odd arguments.
#include <cerrno>
#include <cstdlib>

#include "allocator/allocator.h"
#include "platform/system.h"

using namespace mpatrol;

namespace {

// A product that overflows becomes a size that no allocation can have.
size_t productOf(size_t count, size_t size) {
  size_t product = 0;
  return __builtin_mul_overflow(count, size, &product) ? SIZE_MAX : product;
}

void* allocateRounded(const Registers& caller, Kind kind, size_t alignment, size_t size) {
  Request request{caller, kind, size};
  if (request.askForAlignment(alignment)) return allocate(request);
  errno = EINVAL;
  return nullptr;
}

}  // namespace

MP_EXPORT void* malloc(size_t size) noexcept { return allocate({MP_CALLER(), Kind::Malloc, size}); }

MP_EXPORT void* calloc(size_t count, size_t size) noexcept {
  return allocate({MP_CALLER(), Kind::Calloc, productOf(count, size), 0, true});
}

MP_EXPORT void* realloc(void* pointer, size_t size) noexcept {
  return reallocate(pointer, {MP_CALLER(), Kind::Realloc, size});
}

MP_EXPORT void* reallocarray(void* pointer, size_t count, size_t size) noexcept {
  return reallocate(pointer, {MP_CALLER(), Kind::ReallocArray, productOf(count, size)});
}

MP_EXPORT void free(void* pointer) noexcept { release(pointer, {MP_CALLER(), Kind::Free}); }

MP_EXPORT void* memalign(size_t alignment, size_t size) noexcept {
  return allocateRounded(MP_CALLER(), Kind::Memalign, alignment, size);
}

MP_EXPORT void* aligned_alloc(size_t alignment, size_t size) noexcept {
  return allocateRounded(MP_CALLER(), Kind::AlignedAlloc, alignment, size);
}

MP_EXPORT int posix_memalign(void** result, size_t alignment, size_t size) noexcept {
  if (!isPowerOfTwo(alignment) || alignment < sizeof(void*)) return EINVAL;
  void* pointer = allocate({MP_CALLER(), Kind::PosixMemalign, size, alignment});
  if (pointer == nullptr) return ENOMEM;
  *result = pointer;
  return 0;
}

MP_EXPORT void* valloc(size_t size) noexcept { return allocate({MP_CALLER(), Kind::Valloc, size, pageSize()}); }

MP_EXPORT void* pvalloc(size_t size) noexcept {
  const size_t page = pageSize();
  return allocate({MP_CALLER(), Kind::Pvalloc, size > SIZE_MAX - page ? SIZE_MAX : alignUp(size, page), page});
}

MP_EXPORT size_t malloc_usable_size(void* pointer) noexcept { return usableSize(pointer); }

// Code that wraps malloc() reaches glibc's through these names, and frees the result with plain free().
#define MP_ALIAS(name) MP_EXPORT decltype(name) __libc_##name __attribute__((alias(#name)))
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wmissing-attributes"
MP_ALIAS(malloc);
MP_ALIAS(calloc);
MP_ALIAS(realloc);
MP_ALIAS(free);
MP_ALIAS(memalign);
MP_ALIAS(valloc);
MP_ALIAS(pvalloc);
