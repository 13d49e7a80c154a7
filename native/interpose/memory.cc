// The functions that copy and fill ranges.
#include "interpose/memory.h"

using namespace mpatrol;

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
MP_NEXT(memfrob, void*(void*, size_t))

namespace mpatrol {

void* rawMove(void* target, const void* source, size_t size) { return next_memmove()(target, source, size); }

void* rawSet(void* target, int byte, size_t size) { return next_memset()(target, byte, size); }

}  // namespace mpatrol

namespace {

MP_INLINE void* move(Operation&& call, void* target, const void* source, size_t size, size_t known = kUnknownSize) {
  if (!call.announce({Operands::kCopy, target, size, -1, source})) return target;
  return moveBytes(call, target, source, call.fortified(target, size, known));
}

MP_INLINE void* copy(Operation&& call, void* target, const void* source, size_t size, size_t known = kUnknownSize) {
  if (!call.announce({Operands::kCopy, target, size, -1, source})) return target;
  return copyBytes(call, target, source, call.fortified(target, size, known));
}

MP_INLINE void* set(Operation&& call, void* target, int byte, size_t size, size_t known = kUnknownSize) {
  if (!call.announce({Operands::kSet, target, size, byte & 0xff})) return target;
  return setBytes(call, target, byte, call.fortified(target, size, known));
}

MP_INLINE void* after(void* target, size_t size) { return static_cast<char*>(target) + size; }

}  // namespace

// libc's memmove serves, since programs that were linked against an old libc expect memcpy to cope with overlap.
MP_INTERPOSE_HOT(void*, memcpy, memmove, (target, source, size), void* target, const void* source, size_t size) {
  return copy(MP_MEMORY_OPERATION("memcpy"), target, source, size);
}

MP_INTERPOSE(void*, __memcpy_chk, void* target, const void* source, size_t size, size_t known) {
  if (MP_UNCHECKED() && size <= known) return rawMove(target, source, size);
  return copy(MP_MEMORY_OPERATION("memcpy"), target, source, size, known);
}

MP_INTERPOSE(void*, mempcpy, void* target, const void* source, size_t size) {
  return after(copy(MP_MEMORY_OPERATION("mempcpy"), target, source, size), size);
}
MP_ALIAS(__mempcpy, mempcpy)

MP_INTERPOSE(void*, __mempcpy_chk, void* target, const void* source, size_t size, size_t known) {
  return after(copy(MP_MEMORY_OPERATION("mempcpy"), target, source, size, known), size);
}

MP_INTERPOSE(void*, memccpy, void* target, const void* source, int stop, size_t size) {
  Operation call = MP_MEMORY_OPERATION("memccpy");
  if (!call.announce({Operands::kCopy, target, size, stop & 0xff, source})) return nullptr;
  return copyBytesUntil(call, target, source, stop, size);
}

MP_INTERPOSE_HOT(void*, memmove, memmove, (target, source, size), void* target, const void* source, size_t size) {
  return move(MP_MEMORY_OPERATION("memmove"), target, source, size);
}

MP_INTERPOSE(void*, __memmove_chk, void* target, const void* source, size_t size, size_t known) {
  if (MP_UNCHECKED() && size <= known) return rawMove(target, source, size);
  return move(MP_MEMORY_OPERATION("memmove"), target, source, size, known);
}

MP_INTERPOSE(void, bcopy, const void* source, void* target, size_t size) {
  move(MP_MEMORY_OPERATION("bcopy"), target, source, size);
}

MP_INTERPOSE_HOT(void*, memset, memset, (target, byte, size), void* target, int byte, size_t size) {
  return set(MP_MEMORY_OPERATION("memset"), target, byte, size);
}

MP_INTERPOSE(void*, __memset_chk, void* target, int byte, size_t size, size_t known) {
  if (MP_UNCHECKED() && size <= known) return rawSet(target, byte, size);
  return set(MP_MEMORY_OPERATION("memset"), target, byte, size, known);
}

MP_INTERPOSE(void, bzero, void* target, size_t size) { set(MP_MEMORY_OPERATION("bzero"), target, 0, size); }
MP_ALIAS(__bzero, bzero)

MP_INTERPOSE(void, explicit_bzero, void* target, size_t size) {
  set(MP_MEMORY_OPERATION("explicit_bzero"), target, 0, size);
}

MP_INTERPOSE(void, __explicit_bzero_chk, void* target, size_t size, size_t known) {
  set(MP_MEMORY_OPERATION("explicit_bzero"), target, 0, size, known);
}

MP_INTERPOSE(void*, memfrob, void* target, size_t size) {
  return next_memfrob()(target, MP_MEMORY_OPERATION("memfrob").writable(target, size));
}
