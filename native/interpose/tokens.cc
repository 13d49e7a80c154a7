// The functions that walk a string until they meet, or leave, a set of characters.
#include <array>

#include "interpose/checked.h"

using mpatrol::Operation;

MP_NEXT(strspn, size_t(const char*, const char*))
MP_NEXT(strcspn, size_t(const char*, const char*))

namespace {

enum class Over : bool { Members, Others };

// Where a string that was cut short goes on: it has no more tokens, and gives no second report.
char exhausted[] = "";
char* strtokRest;

// The length of the run at the start of `text`.
size_t span(Operation& call, const char* text, Over over, const char* set) {
  const size_t members = call.lengthOf(set);
  if (!call.cutShort() && Operation::isPlainlySafe(text)) {
    return (over == Over::Members ? next_strspn() : next_strcspn())(text, set);
  }
  std::array<uint64_t, 4> bits{};
  for (size_t index = 0; index < members; index++) {
    const auto member = static_cast<uint8_t>(set[index]);
    bits[member / 64] |= uint64_t{1} << member % 64;
  }
  const auto continues = [&](uint8_t byte) {
    return byte != 0 && ((bits[byte / 64] >> byte % 64 & 1) != 0) == (over == Over::Members);
  };
  return call.search(text, SIZE_MAX, [&](size_t limit) {
    size_t length = 0;
    while (length < limit && continues(text[length])) length++;
    return length;
  });
}

size_t span(Operation&& call, const char* text, Over over, const char* set) { return span(call, text, over, set); }

char* nextToken(Operation call, char* text, const char* separators, char*& rest) {
  char* token = text == nullptr ? rest : text;
  token += span(call, token, Over::Members, separators);
  rest = call.cutShort() ? exhausted : token;
  if (*rest == '\0') return nullptr;
  char* end = token + span(call, token, Over::Others, separators);
  rest = call.cutShort() ? exhausted : end;
  if (*rest != '\0') *rest++ = '\0';
  return token;
}

}  // namespace

MP_INTERPOSE_HOT(size_t, strspn, strspn, (text, set), const char* text, const char* set) {
  return span(MP_STRING_OPERATION("strspn"), text, Over::Members, set);
}

MP_INTERPOSE_HOT(size_t, strcspn, strcspn, (text, set), const char* text, const char* set) {
  return span(MP_STRING_OPERATION("strcspn"), text, Over::Others, set);
}

MP_INTERPOSE(char*, strpbrk, char* text, const char* set) {
  Operation call = MP_STRING_OPERATION("strpbrk");
  char* end = text + span(call, text, Over::Others, set);
  return call.cutShort() || *end == '\0' ? nullptr : end;
}

// Its place is kept in the core's own data, where no scan takes it for a reference to the block.
MP_INTERPOSE(char*, strtok, char* text, const char* separators) {
  return nextToken(MP_STRING_OPERATION("strtok"), text, separators, strtokRest);
}

MP_INTERPOSE(char*, strtok_r, char* text, const char* separators, char** rest) {
  return nextToken(MP_STRING_OPERATION("strtok_r"), text, separators, *rest);
}
MP_ALIAS(__strtok_r, strtok_r)

MP_INTERPOSE(char*, strsep, char** rest, const char* separators) {
  char* token = *rest;
  if (token == nullptr) return nullptr;
  Operation call = MP_STRING_OPERATION("strsep");
  char* end = token + span(call, token, Over::Others, separators);
  const bool last = call.cutShort() || *end == '\0';
  if (!last) *end = '\0';
  *rest = last ? nullptr : end + 1;
  return token;
}
MP_ALIAS(__strsep_g, strsep)
