// How narrow and wide strings are copied. A bad call is reported, and then done as far as is safe. Every size here
// counts characters, and `known` is the size of a fortified call's target.
#pragma once

#include "interpose/checked.h"

namespace mpatrol {

// Writes `length` characters and then zeros, `total` in all. What is cut short still ends in a terminator. Returns the
// end of the characters.
template <typename Char>
Char* writeString(Operation& call, Char* target, const Char* source, size_t length, size_t total, size_t known) {
  const size_t room =
      call.writable(target, call.fortified(target, bytesOf<Char>(total), bytesOf<Char>(known))) / sizeof(Char);
  const size_t copied = room < total && room != 0 ? std::min(length, room - 1) : std::min(length, room);
  call.expectWrittenIfShown(target, source, copied * sizeof(Char));
  rawMove(target, source, copied * sizeof(Char));
  rawSet(target + copied, 0, (room - copied) * sizeof(Char));
  return target + copied;
}

// A string's terminator is read only if it lies within the limit.
template <typename Char>
constexpr size_t bytesRead(size_t length, size_t limit) {
  return std::min(length + 1, limit) * sizeof(Char);
}

template <typename Char>
Char* copyString(Operation call, Char* target, const Char* source, size_t known) {
  const size_t length = call.lengthOf(source);
  Char* end = writeString(call, target, source, length, length + 1, known);
  call.expectApart(target, bytesOf<Char>(length + 1), source, bytesOf<Char>(length + 1));
  return end;
}

template <typename Char>
Char* copyPadded(Operation call, Char* target, const Char* source, size_t size, size_t known) {
  const size_t length = call.lengthOf(source, size);
  Char* end = writeString(call, target, source, length, size, known);
  call.expectApart(target, bytesOf<Char>(size), source, bytesRead<Char>(length, size));
  return end;
}

template <typename Char>
Char* appendString(Operation call, Char* target, const Char* source, size_t limit, size_t known) {
  const size_t used = call.lengthOf(target);
  if (call.cutShort()) return target;
  const size_t length = call.lengthOf(source, limit);
  writeString(call, target + used, source, length, length + 1, known - std::min(used, known));
  call.expectApart(target, bytesOf<Char>(used + length + 1), source, bytesRead<Char>(length, limit));
  return target;
}

// `into(target, size)` is strxfrm or its kin. It writes no more than the result takes, however large `size` is.
template <typename Char, typename Into>
size_t transformString(Operation call, Char* target, const Char* source, size_t size, Into&& into) {
  const size_t length = call.lengthOf(source);
  if (call.cutShort()) {
    writeString(call, target, source, length, std::min(size, length + 1), kUnknownSize);
    return length;
  }
  if (!call.fits(target, bytesOf<Char>(size)))
    size = call.writable(target, bytesOf<Char>(std::min(size, into(nullptr, 0) + 1))) / sizeof(Char);
  const size_t needed = into(target, size);
  call.expectApart(target, bytesOf<Char>(std::min(size, needed + 1)), source, bytesOf<Char>(length + 1));
  return needed;
}

}  // namespace mpatrol
