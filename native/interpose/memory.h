// The mem* functions, whether a call comes by libc's name or through mpatrol.h. A bad call is reported, and then done
// as far as its operation allows.
#pragma once

#include "interpose/checked.h"

MP_NEXT(memchr, void*(const void*, int, size_t))
MP_NEXT(memcmp, int(const void*, const void*, size_t))
MP_NEXT(memmem, void*(const void*, size_t, const void*, size_t))

namespace mpatrol {

static MP_INLINE size_t offsetOf(const void* found, const void* start, size_t otherwise) {
  return found == nullptr ? otherwise : addressOf(found) - addressOf(start);
}

static MP_INLINE void* setBytes(Operation& call, void* target, int byte, size_t size) {
  return rawSet(target, byte, call.writable(target, size));
}

static MP_INLINE void* moveBytes(Operation& call, void* target, const void* source, size_t size) {
  const size_t writable = call.writable(target, size, source);
  const size_t safe = std::min(writable, call.readable(source, size));
  call.expectWrittenIfShown(target, source, size);
  return rawMove(target, source, safe);
}

static MP_INLINE void* copyBytes(Operation& call, void* target, const void* source, size_t size) {
  moveBytes(call, target, source, size);
  call.expectApart(target, source, size);
  return target;
}

// The offset of the first `byte`, or `size`.
static MP_INLINE size_t searchByte(Operation& call, const void* bytes, int byte, size_t size) {
  return call.search(bytes, size,
                     [=](size_t limit) { return offsetOf(next_memchr()(bytes, byte, limit), bytes, limit); });
}

static MP_INLINE void* findByte(Operation& call, const void* bytes, int byte, size_t size) {
  const size_t offset = searchByte(call, bytes, byte, size);
  return offset == size || call.cutShort() ? nullptr : pointerTo(addressOf(bytes) + offset);
}

// It stops at the first `stop`, so only the bytes up to that one must fit.
static MP_INLINE void* copyBytesUntil(Operation& call, void* target, const void* source, int stop, size_t size) {
  const size_t before = searchByte(call, source, stop, size);
  const bool stops = before < size && !call.cutShort();
  const size_t length = stops ? before + 1 : before;
  moveBytes(call, target, source, length);
  call.expectApart(target, length, source, length);
  return stops && !call.cutShort() ? static_cast<char*>(target) + length : nullptr;
}

// libc reads ahead of the match, so both ranges must fit whole.
static MP_INLINE void* findBytes(Operation& call, const void* bytes, size_t size, const void* wanted, size_t length) {
  const size_t readable = call.readable(bytes, size);
  return call.readable(wanted, length) == length ? next_memmem()(bytes, readable, wanted, length) : nullptr;
}

// libc may read all of both ranges, wherever they differ. What agrees only as far as it could be read is different.
static MP_INLINE int compareBytes(Operation& call, const void* a, const void* b, size_t size) {
  const size_t readable = call.readable(a, size);
  const size_t common = std::min(readable, call.readable(b, size));
  const int order = next_memcmp()(a, b, common);
  return order == 0 && common < size ? 1 : order;
}

}  // namespace mpatrol
