// The functions that compare. After a report, what agrees as far as its blocks reach counts as different.
#include <clocale>

#include "interpose/memory.h"

using mpatrol::Operation;

MP_NEXT(strnlen, size_t(const char*, size_t))
MP_NEXT(strcmp, int(const char*, const char*))
MP_NEXT(strncmp, int(const char*, const char*, size_t))
MP_NEXT(strcasecmp, int(const char*, const char*))
MP_NEXT(strncasecmp, int(const char*, const char*, size_t))
MP_NEXT(strncasecmp_l, int(const char*, const char*, size_t, locale_t))
MP_NEXT(strcoll, int(const char*, const char*))
MP_NEXT(strcoll_l, int(const char*, const char*, locale_t))
MP_NEXT(strverscmp, int(const char*, const char*))

namespace {

MP_INLINE int compareRanges(Operation call, const void* a, const void* b, size_t size) {
  return call.announce({mpatrol::Operands::kCompare, a, size, -1, b}) ? compareBytes(call, a, b, size) : 1;
}

// It stops at the first difference, so only strings that agree up to a block's edge run past it.
template <typename Bounded>
int compareStrings(Operation call, const char* a, const char* b, size_t limit, Bounded&& bounded) {
  const size_t room = std::min(Operation::roomAt(a), Operation::roomAt(b));
  const int order = bounded(a, b, std::min(room, limit));
  if (order != 0 || limit <= room || next_strnlen()(a, room) < room) return order;
  const bool unowned = call.readable(a, room + 1) > room && call.readable(b, room + 1) > room;
  return unowned ? bounded(a, b, limit) : 1;
}

// An order that depends on the whole of both strings.
template <typename Whole>
int collate(Operation call, const char* a, const char* b, Whole&& whole) {
  const size_t length = call.lengthOf(a);
  const size_t common = std::min(length, call.lengthOf(b));
  if (!call.cutShort()) return whole(a, b);
  const int order = next_memcmp()(a, b, common);
  return order == 0 ? 1 : order;
}

auto ignoringCaseIn(locale_t locale) {
  return [locale](const char* a, const char* b, size_t limit) { return next_strncasecmp_l()(a, b, limit, locale); };
}

}  // namespace

MP_INTERPOSE_HOT(int, memcmp, memcmp, (a, b, size), const void* a, const void* b, size_t size) {
  return compareRanges(MP_MEMORY_OPERATION("memcmp"), a, b, size);
}
MP_ALIAS(__memcmpeq, memcmp)

MP_INTERPOSE_HOT(int, bcmp, memcmp, (a, b, size), const void* a, const void* b, size_t size) {
  return compareRanges(MP_MEMORY_OPERATION("bcmp"), a, b, size);
}

MP_INTERPOSE_HOT(int, strcmp, strcmp, (a, b), const char* a, const char* b) {
  return compareStrings(MP_STRING_OPERATION("strcmp"), a, b, SIZE_MAX, next_strncmp());
}

MP_INTERPOSE_HOT(int, strncmp, strncmp, (a, b, limit), const char* a, const char* b, size_t limit) {
  return compareStrings(MP_STRING_OPERATION("strncmp"), a, b, limit, next_strncmp());
}

MP_INTERPOSE_HOT(int, strcasecmp, strcasecmp, (a, b), const char* a, const char* b) {
  return compareStrings(MP_STRING_OPERATION("strcasecmp"), a, b, SIZE_MAX, next_strncasecmp());
}

MP_INTERPOSE_HOT(int, strncasecmp, strncasecmp, (a, b, limit), const char* a, const char* b, size_t limit) {
  return compareStrings(MP_STRING_OPERATION("strncasecmp"), a, b, limit, next_strncasecmp());
}

MP_INTERPOSE(int, strcasecmp_l, const char* a, const char* b, locale_t locale) {
  return compareStrings(MP_STRING_OPERATION("strcasecmp_l"), a, b, SIZE_MAX, ignoringCaseIn(locale));
}

MP_INTERPOSE(int, strncasecmp_l, const char* a, const char* b, size_t limit, locale_t locale) {
  return compareStrings(MP_STRING_OPERATION("strncasecmp_l"), a, b, limit, ignoringCaseIn(locale));
}

MP_INTERPOSE(int, strcoll, const char* a, const char* b) {
  return collate(MP_STRING_OPERATION("strcoll"), a, b, next_strcoll());
}

MP_INTERPOSE(int, strcoll_l, const char* a, const char* b, locale_t locale) {
  return collate(MP_STRING_OPERATION("strcoll_l"), a, b,
                 [locale](const char* left, const char* right) { return next_strcoll_l()(left, right, locale); });
}

MP_INTERPOSE(int, strverscmp, const char* a, const char* b) {
  return collate(MP_STRING_OPERATION("strverscmp"), a, b, next_strverscmp());
}
