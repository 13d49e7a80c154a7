// The functions that measure, copy and write strings. A bad call is reported, and then done as far as its blocks reach.
#include <clocale>

#include "allocator/repoint.h"
#include "allocator/start.h"
#include "interpose/strings.h"

using namespace mpatrol;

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

constexpr size_t kLongestErrorText = 1024;

// Appends as much as `size` allows, and returns the length that the whole would have.
size_t appendTruncating(Operation call, char* target, bool afresh, const char* source, size_t size, size_t known) {
  size = call.offered(target, size, known);
  const size_t used = afresh ? 0 : call.lengthOf(target, size);
  const bool fits = used < size && (afresh || used < Operation::roomAt(target));
  const size_t length = call.lengthOf(source);
  const size_t kept = std::min(length, size - used - 1);
  if (fits) writeString(call, target + used, source, kept, kept + 1, kUnknownSize);
  call.expectApart(target, fits ? used + kept + 1 : 0, source, length + 1);
  return used + length;
}

size_t checkedStrlcpy(char* target, const char* source, size_t size) {
  return appendTruncating(MP_STRING_OPERATION("strlcpy"), target, true, source, size, kUnknownSize);
}

size_t fortifiedStrlcpy(char* target, const char* source, size_t size, size_t known) {
  return appendTruncating(MP_STRING_OPERATION("strlcpy"), target, true, source, size, known);
}

size_t checkedStrlcat(char* target, const char* source, size_t size) {
  return appendTruncating(MP_STRING_OPERATION("strlcat"), target, false, source, size, kUnknownSize);
}

size_t fortifiedStrlcat(char* target, const char* source, size_t size, size_t known) {
  return appendTruncating(MP_STRING_OPERATION("strlcat"), target, false, source, size, known);
}

// glibc has these from 2.38 on.
__attribute__((constructor)) void serveTruncatingCopies() {
  if (!isProcessAllocator()) return;
  repointIfPresent("strlcpy", addressOf(&checkedStrlcpy));
  repointIfPresent("strlcat", addressOf(&checkedStrlcat));
  repointIfPresent("__strlcpy_chk", addressOf(&fortifiedStrlcpy));
  repointIfPresent("__strlcat_chk", addressOf(&fortifiedStrlcat));
}

}  // namespace

MP_INTERPOSE_HOT(size_t, strlen, strlen, (text), const char* text) {
  return MP_STRING_OPERATION("strlen").lengthOf(text);
}

MP_INTERPOSE_HOT(size_t, strnlen, strnlen, (text, limit), const char* text, size_t limit) {
  return MP_STRING_OPERATION("strnlen").lengthOf(text, limit);
}

MP_INTERPOSE(char*, strcpy, char* target, const char* source) {
  copyString(MP_STRING_OPERATION("strcpy"), target, source, kUnknownSize);
  return target;
}

MP_INTERPOSE(char*, __strcpy_chk, char* target, const char* source, size_t known) {
  copyString(MP_STRING_OPERATION("strcpy"), target, source, known);
  return target;
}

MP_INTERPOSE(char*, stpcpy, char* target, const char* source) {
  return copyString(MP_STRING_OPERATION("stpcpy"), target, source, kUnknownSize);
}
MP_ALIAS(__stpcpy, stpcpy)

MP_INTERPOSE(char*, __stpcpy_chk, char* target, const char* source, size_t known) {
  return copyString(MP_STRING_OPERATION("stpcpy"), target, source, known);
}

MP_INTERPOSE(char*, strncpy, char* target, const char* source, size_t size) {
  copyPadded(MP_STRING_OPERATION("strncpy"), target, source, size, kUnknownSize);
  return target;
}

MP_INTERPOSE(char*, __strncpy_chk, char* target, const char* source, size_t size, size_t known) {
  copyPadded(MP_STRING_OPERATION("strncpy"), target, source, size, known);
  return target;
}

MP_INTERPOSE(char*, stpncpy, char* target, const char* source, size_t size) {
  return copyPadded(MP_STRING_OPERATION("stpncpy"), target, source, size, kUnknownSize);
}
MP_ALIAS(__stpncpy, stpncpy)

MP_INTERPOSE(char*, __stpncpy_chk, char* target, const char* source, size_t size, size_t known) {
  return copyPadded(MP_STRING_OPERATION("stpncpy"), target, source, size, known);
}

MP_INTERPOSE(char*, strcat, char* target, const char* source) {
  return appendString(MP_STRING_OPERATION("strcat"), target, source, SIZE_MAX, kUnknownSize);
}

MP_INTERPOSE(char*, __strcat_chk, char* target, const char* source, size_t known) {
  return appendString(MP_STRING_OPERATION("strcat"), target, source, SIZE_MAX, known);
}

MP_INTERPOSE(char*, strncat, char* target, const char* source, size_t limit) {
  return appendString(MP_STRING_OPERATION("strncat"), target, source, limit, kUnknownSize);
}

MP_INTERPOSE(char*, __strncat_chk, char* target, const char* source, size_t limit, size_t known) {
  return appendString(MP_STRING_OPERATION("strncat"), target, source, limit, known);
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
  return transformString(MP_STRING_OPERATION("strxfrm"), target, source, size,
                         [=](char* into, size_t limit) { return next_strxfrm()(into, source, limit); });
}

MP_INTERPOSE(size_t, strxfrm_l, char* target, const char* source, size_t size, locale_t locale) {
  return transformString(MP_STRING_OPERATION("strxfrm_l"), target, source, size,
                         [=](char* into, size_t limit) { return next_strxfrm_l()(into, source, limit, locale); });
}

// The GNU form, which writes only when it has no constant text to return.
MP_INTERPOSE(char*, strerror_r, int error, char* target, size_t size) {
  const Operation call = MP_STRING_OPERATION("strerror_r");
  if (call.fits(target, size)) return next_strerror_r()(error, target, size);
  char whole[kLongestErrorText];
  char* text = next_strerror_r()(error, whole, std::min(size, sizeof whole));
  if (text != whole) return text;
  copyString(call, target, whole, kUnknownSize);
  return target;
}

MP_INTERPOSE(int, __xpg_strerror_r, int error, char* target, size_t size) {
  const Operation call = MP_STRING_OPERATION("strerror_r");
  if (call.fits(target, size)) return next___xpg_strerror_r()(error, target, size);
  char whole[kLongestErrorText];
  const int result = next___xpg_strerror_r()(error, whole, std::min(size, sizeof whole));
  copyString(call, target, whole, kUnknownSize);
  return result;
}

MP_INTERPOSE(char*, strfry, char* text) {
  Operation call = MP_STRING_OPERATION("strfry");
  call.lengthOf(text);
  return call.cutShort() ? text : next_strfry()(text);
}
