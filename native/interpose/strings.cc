// The functions that measure, copy and write strings. A bad call is reported, and then done as far as its blocks reach.
#include <clocale>

#include "allocator/repoint.h"
#include "allocator/start.h"
#include "interpose/checked.h"

using mpatrol::Operation;

MP_NEXT(strlen, size_t(const char*))
MP_NEXT(strnlen, size_t(const char*, size_t))
MP_NEXT(strdup, char*(const char*))
MP_NEXT(strndup, char*(const char*, size_t))
MP_NEXT(strxfrm, size_t(char*, const char*, size_t))
MP_NEXT(strxfrm_l, size_t(char*, const char*, size_t, locale_t))
MP_NEXT(strerror_r, char*(int, char*, size_t))
MP_NEXT(__xpg_strerror_r, int(int, char*, size_t))
MP_NEXT(strfry, char*(char*))

namespace {

constexpr size_t kUnknown = SIZE_MAX;
constexpr size_t kLongestErrorText = 1024;

// Writes `length` characters and then zeros, `total` bytes in all. What is cut short still ends in a terminator.
// Returns the end of the characters.
char* write(Operation& call, char* target, const char* source, size_t length, size_t total, size_t known) {
  mpatrol::enforceFortify(target, total, known);
  const size_t room = call.writable(target, total);
  const size_t copied = room < total && room != 0 ? std::min(length, room - 1) : std::min(length, room);
  mpatrol::rawMove(target, source, copied);
  mpatrol::rawSet(target + copied, 0, room - copied);
  call.expectApart(target, source, length);
  return target + copied;
}

char* copy(Operation call, char* target, const char* source, size_t known) {
  const size_t length = call.lengthOf(source);
  return write(call, target, source, length, length + 1, known);
}

char* copyPadded(Operation call, char* target, const char* source, size_t size, size_t known) {
  return write(call, target, source, call.lengthOf(source, size), size, known);
}

char* append(Operation call, char* target, const char* source, size_t limit, size_t known) {
  const size_t used = call.lengthOf(target);
  if (call.cutShort()) return target;
  const size_t length = call.lengthOf(source, limit);
  write(call, target + used, source, length, length + 1, known - std::min(used, known));
  return target;
}

// `into(size)` is libc's function. It writes no more than the result takes, however large `size` is.
template <typename Into>
size_t transform(Operation call, char* target, const char* source, size_t size, Into&& into) {
  const size_t length = call.lengthOf(source);
  if (call.cutShort()) {
    write(call, target, source, length, std::min(size, length + 1), kUnknown);
    return length;
  }
  const size_t room = Operation::roomAt(target);
  const size_t needed = into(std::min(size, room));
  if (size <= room || needed < room) return needed;
  const size_t total = std::min(size, needed + 1);
  return call.writable(target, total) == total ? into(size) : needed;
}

// Appends as much as `size` allows, and returns the length that the whole would have.
size_t appendTruncating(Operation call, char* target, bool afresh, const char* source, size_t size, size_t known) {
  mpatrol::enforceFortify(target, size, known);
  if (size > known) call.writable(target, size);
  const size_t used = afresh ? 0 : call.lengthOf(target, size);
  const bool fits = used < size && (afresh || !call.cutShort());
  const size_t length = call.lengthOf(source);
  const size_t kept = std::min(length, size - used - 1);
  if (fits) write(call, target + used, source, kept, kept + 1, kUnknown);
  return used + length;
}

size_t checkedStrlcpy(char* target, const char* source, size_t size) {
  return appendTruncating(MP_STRING_OPERATION("strlcpy"), target, true, source, size, kUnknown);
}

size_t fortifiedStrlcpy(char* target, const char* source, size_t size, size_t known) {
  return appendTruncating(MP_STRING_OPERATION("strlcpy"), target, true, source, size, known);
}

size_t checkedStrlcat(char* target, const char* source, size_t size) {
  return appendTruncating(MP_STRING_OPERATION("strlcat"), target, false, source, size, kUnknown);
}

size_t fortifiedStrlcat(char* target, const char* source, size_t size, size_t known) {
  return appendTruncating(MP_STRING_OPERATION("strlcat"), target, false, source, size, known);
}

// glibc has these from 2.38 on.
__attribute__((constructor)) void serveTruncatingCopies() {
  using mpatrol::addressOf;
  if (!mpatrol::isProcessAllocator()) return;
  mpatrol::repointIfPresent("strlcpy", addressOf(&checkedStrlcpy));
  mpatrol::repointIfPresent("strlcat", addressOf(&checkedStrlcat));
  mpatrol::repointIfPresent("__strlcpy_chk", addressOf(&fortifiedStrlcpy));
  mpatrol::repointIfPresent("__strlcat_chk", addressOf(&fortifiedStrlcat));
}

}  // namespace

MP_INTERPOSE_HOT(size_t, strlen, strlen, (text), const char* text) {
  return MP_STRING_OPERATION("strlen").lengthOf(text);
}

MP_INTERPOSE_HOT(size_t, strnlen, strnlen, (text, limit), const char* text, size_t limit) {
  return MP_STRING_OPERATION("strnlen").lengthOf(text, limit);
}

MP_INTERPOSE(char*, strcpy, char* target, const char* source) {
  copy(MP_STRING_OPERATION("strcpy"), target, source, kUnknown);
  return target;
}

MP_INTERPOSE(char*, __strcpy_chk, char* target, const char* source, size_t known) {
  copy(MP_STRING_OPERATION("strcpy"), target, source, known);
  return target;
}

MP_INTERPOSE(char*, stpcpy, char* target, const char* source) {
  return copy(MP_STRING_OPERATION("stpcpy"), target, source, kUnknown);
}
MP_ALIAS(__stpcpy, stpcpy)

MP_INTERPOSE(char*, __stpcpy_chk, char* target, const char* source, size_t known) {
  return copy(MP_STRING_OPERATION("stpcpy"), target, source, known);
}

MP_INTERPOSE(char*, strncpy, char* target, const char* source, size_t size) {
  copyPadded(MP_STRING_OPERATION("strncpy"), target, source, size, kUnknown);
  return target;
}

MP_INTERPOSE(char*, __strncpy_chk, char* target, const char* source, size_t size, size_t known) {
  copyPadded(MP_STRING_OPERATION("strncpy"), target, source, size, known);
  return target;
}

MP_INTERPOSE(char*, stpncpy, char* target, const char* source, size_t size) {
  return copyPadded(MP_STRING_OPERATION("stpncpy"), target, source, size, kUnknown);
}
MP_ALIAS(__stpncpy, stpncpy)

MP_INTERPOSE(char*, __stpncpy_chk, char* target, const char* source, size_t size, size_t known) {
  return copyPadded(MP_STRING_OPERATION("stpncpy"), target, source, size, known);
}

MP_INTERPOSE(char*, strcat, char* target, const char* source) {
  return append(MP_STRING_OPERATION("strcat"), target, source, SIZE_MAX, kUnknown);
}

MP_INTERPOSE(char*, __strcat_chk, char* target, const char* source, size_t known) {
  return append(MP_STRING_OPERATION("strcat"), target, source, SIZE_MAX, known);
}

MP_INTERPOSE(char*, strncat, char* target, const char* source, size_t limit) {
  return append(MP_STRING_OPERATION("strncat"), target, source, limit, kUnknown);
}

MP_INTERPOSE(char*, __strncat_chk, char* target, const char* source, size_t limit, size_t known) {
  return append(MP_STRING_OPERATION("strncat"), target, source, limit, known);
}

// libc makes the copy, so that the block's stack names the function that the program called.
MP_INTERPOSE_HOT(char*, strdup, strdup, (text), const char* text) {
  Operation call = MP_STRING_OPERATION("strdup");
  const size_t length = call.lengthOf(text);
  return call.cutShort() ? next_strndup()(text, length) : next_strdup()(text);
}
MP_ALIAS(__strdup, strdup)

MP_INTERPOSE(char*, strndup, const char* text, size_t limit) {
  return next_strndup()(text, MP_STRING_OPERATION("strndup").lengthOf(text, limit));
}
MP_ALIAS(__strndup, strndup)

MP_INTERPOSE(size_t, strxfrm, char* target, const char* source, size_t size) {
  return transform(MP_STRING_OPERATION("strxfrm"), target, source, size,
                   [=](size_t limit) { return next_strxfrm()(target, source, limit); });
}

MP_INTERPOSE(size_t, strxfrm_l, char* target, const char* source, size_t size, locale_t locale) {
  return transform(MP_STRING_OPERATION("strxfrm_l"), target, source, size,
                   [=](size_t limit) { return next_strxfrm_l()(target, source, limit, locale); });
}

// The GNU form, which writes only when it has no constant text to return.
MP_INTERPOSE(char*, strerror_r, int error, char* target, size_t size) {
  if (size <= Operation::roomAt(target)) return next_strerror_r()(error, target, size);
  char whole[kLongestErrorText];
  char* text = next_strerror_r()(error, whole, std::min(size, sizeof whole));
  if (text != whole) return text;
  copy(MP_STRING_OPERATION("strerror_r"), target, whole, kUnknown);
  return target;
}

MP_INTERPOSE(int, __xpg_strerror_r, int error, char* target, size_t size) {
  if (size <= Operation::roomAt(target)) return next___xpg_strerror_r()(error, target, size);
  char whole[kLongestErrorText];
  const int result = next___xpg_strerror_r()(error, whole, std::min(size, sizeof whole));
  copy(MP_STRING_OPERATION("strerror_r"), target, whole, kUnknown);
  return result;
}

MP_INTERPOSE(char*, strfry, char* text) {
  Operation call = MP_STRING_OPERATION("strfry");
  call.lengthOf(text);
  return call.cutShort() ? text : next_strfry()(text);
}
