// The mem* functions. A bad call is reported, and then done as far as its blocks reach.
#include "interpose/checked.h"

using mpatrol::Operation;

extern "C" [[noreturn]] void __chk_fail();

namespace {

// The core's own code copies and fills before libc's functions have been looked up.
void* earlyMove(void* target, const void* source, size_t size) {
  auto* to = static_cast<volatile char*>(target);
  const auto* from = static_cast<const char*>(source);
  for (size_t done = 0; done < size; done++) {
    const size_t index = target < source ? done : size - 1 - done;
    to[index] = from[index];
  }
  return target;
}

void* earlySet(void* target, int byte, size_t size) {
  for (size_t index = 0; index < size; index++) static_cast<volatile char*>(target)[index] = static_cast<char>(byte);
  return target;
}

}  // namespace

MP_NEXT_OR(memmove, reinterpret_cast<void*>(earlyMove), void*(void*, const void*, size_t))
MP_NEXT_OR(memset, reinterpret_cast<void*>(earlySet), void*(void*, int, size_t))
MP_NEXT(memcmp, int(const void*, const void*, size_t))
MP_NEXT(memchr, void*(const void*, int, size_t))

namespace mpatrol {

void* rawMove(void* target, const void* source, size_t size) { return next_memmove()(target, source, size); }

void* rawSet(void* target, int byte, size_t size) { return next_memset()(target, byte, size); }

void enforceFortify(const void* target, size_t size, size_t known) {
  if (MP_UNLIKELY(size > known) && (known == 0 ? !slotAt(addressOf(target)) : Operation::roomAt(target) > known))
    __chk_fail();
}

}  // namespace mpatrol

namespace {

MP_INLINE void* move(Operation& call, void* target, const void* source, size_t size) {
  const size_t writable = call.writable(target, size);
  return mpatrol::rawMove(target, source, std::min(writable, call.readable(source, size)));
}

MP_INLINE void* copy(Operation call, void* target, const void* source, size_t size) {
  move(call, target, source, size);
  call.expectApart(target, source, size);
  return target;
}

MP_INLINE int compare(Operation call, const void* a, const void* b, size_t size) {
  const size_t readable = call.readable(a, size);
  const size_t common = std::min(readable, call.readable(b, size));
  const int order = next_memcmp()(a, b, common);
  return order == 0 && common < size ? 1 : order;
}

}  // namespace

MP_INTERPOSE(void*, memcpy, void* target, const void* source, size_t size) {
  return MP_UNCHECKED() ? mpatrol::rawMove(target, source, size)
                        : copy(MP_MEMORY_OPERATION("memcpy"), target, source, size);
}

MP_INTERPOSE(void*, __memcpy_chk, void* target, const void* source, size_t size, size_t known) {
  mpatrol::enforceFortify(target, size, known);
  return copy(MP_MEMORY_OPERATION("memcpy"), target, source, size);
}

MP_INTERPOSE(void*, mempcpy, void* target, const void* source, size_t size) {
  return static_cast<char*>(copy(MP_MEMORY_OPERATION("mempcpy"), target, source, size)) + size;
}

MP_INTERPOSE(void*, __mempcpy_chk, void* target, const void* source, size_t size, size_t known) {
  mpatrol::enforceFortify(target, size, known);
  return static_cast<char*>(copy(MP_MEMORY_OPERATION("mempcpy"), target, source, size)) + size;
}

MP_INTERPOSE(void*, memmove, void* target, const void* source, size_t size) {
  if (MP_UNCHECKED()) return mpatrol::rawMove(target, source, size);
  Operation call = MP_MEMORY_OPERATION("memmove");
  return move(call, target, source, size);
}

MP_INTERPOSE(void*, __memmove_chk, void* target, const void* source, size_t size, size_t known) {
  mpatrol::enforceFortify(target, size, known);
  Operation call = MP_MEMORY_OPERATION("memmove");
  return move(call, target, source, size);
}

MP_INTERPOSE(void*, memset, void* target, int byte, size_t size) {
  return mpatrol::rawSet(target, byte, MP_UNCHECKED() ? size : MP_MEMORY_OPERATION("memset").writable(target, size));
}

MP_INTERPOSE(void*, __memset_chk, void* target, int byte, size_t size, size_t known) {
  mpatrol::enforceFortify(target, size, known);
  return mpatrol::rawSet(target, byte, MP_MEMORY_OPERATION("memset").writable(target, size));
}

MP_INTERPOSE(int, memcmp, const void* a, const void* b, size_t size) {
  return MP_UNCHECKED() ? next_memcmp()(a, b, size) : compare(MP_MEMORY_OPERATION("memcmp"), a, b, size);
}

MP_INTERPOSE(int, bcmp, const void* a, const void* b, size_t size) {
  return MP_UNCHECKED() ? next_memcmp()(a, b, size) : compare(MP_MEMORY_OPERATION("bcmp"), a, b, size);
}

// It stops at the first match, so a size beyond the block is a fault only when the block holds none.
MP_INTERPOSE(void*, memchr, const void* bytes, int byte, size_t size) {
  if (MP_UNCHECKED()) return next_memchr()(bytes, byte, size);
  const size_t room = Operation::roomAt(bytes);
  void* found = next_memchr()(bytes, byte, std::min(size, room));
  if (found != nullptr || size <= room) return found;
  return MP_MEMORY_OPERATION("memchr").readable(bytes, size) == size ? next_memchr()(bytes, byte, size) : nullptr;
}
