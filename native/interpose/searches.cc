// The functions that look for a byte or a text. Those that stop at the first match may be given a range that goes
// past their block, or a string with no terminator, as long as the block holds that match.
#include <cctype>

#include "interpose/memory.h"

using namespace mpatrol;

MP_NEXT(memrchr, void*(const void*, int, size_t))
MP_NEXT(strnlen, size_t(const char*, size_t))
MP_NEXT(strchr, char*(const char*, int))
MP_NEXT(strrchr, char*(const char*, int))
MP_NEXT(strstr, char*(const char*, const char*))
MP_NEXT(strcasestr, char*(const char*, const char*))
MP_NEXT(strncasecmp, int(const char*, const char*, size_t))

namespace {

constexpr size_t kWindow = 512;

MP_INLINE char* at(const void* start, size_t offset) { return pointerTo<char>(addressOf(start) + offset); }

// The offset of the first match, of the terminator, or else `limit`. It goes window by window, since measuring the
// whole string at each call would make a loop over its matches quadratic. `match` looks at one range with no NUL.
template <typename Match>
size_t findInString(const char* text, size_t limit, size_t matchLength, Match&& match) {
  const size_t step = std::max(kWindow, matchLength);
  for (size_t start = 0;; start += step) {
    const size_t size = std::min(limit - start, step + matchLength - 1);
    const size_t length = next_strnlen()(text + start, size);
    const size_t offset = offsetOf(match(text + start, length), text + start, length);
    if (offset < size || start + size == limit) return start + offset;
  }
}

// The first `byte`, or else the terminator.
char* findCharacter(Operation& call, const char* text, int byte) {
  const auto match = [byte](const char* window, size_t size) { return next_memchr()(window, byte, size); };
  return at(text, call.search(text, SIZE_MAX, [&](size_t limit) { return findInString(text, limit, 1, match); }));
}

char* findFirst(Operation call, const char* text, int byte) {
  char* found = findCharacter(call, text, byte);
  return !call.cutShort() && *found == static_cast<char>(byte) ? found : nullptr;
}

char* findLast(Operation call, const char* text, int byte) {
  const size_t length = call.lengthOf(text);
  return static_cast<char*>(next_memrchr()(text, byte, call.cutShort() ? length : length + 1));
}

void* matchIgnoringCase(const void* range, size_t size, const void* wanted, size_t length) {
  const int first = tolower(*static_cast<const unsigned char*>(wanted));
  for (size_t offset = 0; offset + length <= size; offset++) {
    char* here = at(range, offset);
    if (tolower(static_cast<unsigned char>(*here)) == first && next_strncasecmp()(here, at(wanted, 0), length) == 0) {
      return here;
    }
  }
  return nullptr;
}

char* findText(Operation call, const char* text, const char* wanted, decltype(next_strstr()) whole,
               decltype(next_memmem()) matchIn) {
  const size_t length = call.lengthOf(wanted);
  if (length == 0) return at(text, 0);
  if (!call.cutShort() && Operation::isPlainlySafe(text)) return whole(text, wanted);
  const auto match = [=](const char* window, size_t size) { return matchIn(window, size, wanted, length); };
  const size_t offset =
      call.search(text, SIZE_MAX, [&](size_t limit) { return findInString(text, limit, length, match); });
  return call.cutShort() || text[offset] == '\0' ? nullptr : at(text, offset);
}

}  // namespace

MP_INTERPOSE_HOT(void*, memchr, memchr, (bytes, byte, size), const void* bytes, int byte, size_t size) {
  Operation call = MP_MEMORY_OPERATION("memchr");
  const bool goesAhead = call.announce({Operands::kFind, bytes, size, byte & 0xff});
  return goesAhead ? findByte(call, bytes, byte, size) : nullptr;
}

MP_INTERPOSE(void*, rawmemchr, const void* bytes, int byte) {
  Operation call = MP_MEMORY_OPERATION("rawmemchr");
  return at(bytes, searchByte(call, bytes, byte, SIZE_MAX));
}
MP_ALIAS(__rawmemchr, rawmemchr)

MP_INTERPOSE_HOT(void*, memrchr, memrchr, (bytes, byte, size), const void* bytes, int byte, size_t size) {
  return next_memrchr()(bytes, byte, MP_MEMORY_OPERATION("memrchr").readable(bytes, size));
}

MP_INTERPOSE(void*, memmem, const void* bytes, size_t size, const void* wanted, size_t length) {
  if (length == 0 || length > size) return next_memmem()(bytes, size, wanted, length);
  Operation call = MP_MEMORY_OPERATION("memmem");
  if (!call.announce({Operands::kFind, bytes, size, -1, wanted, length})) return nullptr;
  return findBytes(call, bytes, size, wanted, length);
}

MP_INTERPOSE_HOT(char*, strchr, strchr, (text, byte), const char* text, int byte) {
  return findFirst(MP_STRING_OPERATION("strchr"), text, byte);
}

MP_INTERPOSE(char*, index, const char* text, int byte) { return findFirst(MP_STRING_OPERATION("index"), text, byte); }

MP_INTERPOSE(char*, strchrnul, const char* text, int byte) {
  Operation call = MP_STRING_OPERATION("strchrnul");
  return findCharacter(call, text, byte);
}

MP_INTERPOSE_HOT(char*, strrchr, strrchr, (text, byte), const char* text, int byte) {
  return findLast(MP_STRING_OPERATION("strrchr"), text, byte);
}

MP_INTERPOSE(char*, rindex, const char* text, int byte) { return findLast(MP_STRING_OPERATION("rindex"), text, byte); }

// The GNU form, which string.h declares.
MP_INTERPOSE(char*, basename, const char* path) {
  char* slash = findLast(MP_STRING_OPERATION("basename"), path, '/');
  return slash == nullptr ? at(path, 0) : slash + 1;
}

MP_INTERPOSE_HOT(char*, strstr, strstr, (text, wanted), const char* text, const char* wanted) {
  return findText(MP_STRING_OPERATION("strstr"), text, wanted, next_strstr(), next_memmem());
}

MP_INTERPOSE(char*, strcasestr, const char* text, const char* wanted) {
  return findText(MP_STRING_OPERATION("strcasestr"), text, wanted, next_strcasestr(), matchIgnoringCase);
}
