// The commonest str* functions. A bad call is reported, and then done as far as its blocks reach.
#include "interpose/checked.h"

using mpatrol::Operation;

MP_NEXT(strlen, size_t(const char*))
MP_NEXT(strnlen, size_t(const char*, size_t))
MP_NEXT(strcmp, int(const char*, const char*))
MP_NEXT(strncmp, int(const char*, const char*, size_t))

namespace {

constexpr size_t kUnknown = SIZE_MAX;

// Writes `length` characters and then zeros, `total` bytes in all. What is cut short still ends in a terminator.
// Returns the end of the characters.
char* write(Operation& call, char* target, const char* source, size_t length, size_t total, size_t known) {
  mpatrol::enforceFortify(target, total, known);
  const size_t room = call.writable(target, total);
  const size_t copied = room < total && room != 0 ? std::min(length, room - 1) : std::min(length, room);
  mpatrol::rawMove(target, source, copied);
  mpatrol::rawSet(target + copied, 0, room - copied);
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
  const size_t length = call.lengthOf(source, limit);
  write(call, target + used, source, length, length + 1, known - std::min(used, known));
  return target;
}

// It stops at the first difference, so only strings that agree up to a block's edge run past it.
int compare(Operation call, const char* a, const char* b, size_t limit) {
  const size_t room = std::min(Operation::roomAt(a), Operation::roomAt(b));
  const int order = next_strncmp()(a, b, std::min(room, limit));
  if (order != 0 || limit <= room || next_strnlen()(a, room) < room) return order;
  const bool unowned = call.readable(a, room + 1) > room && call.readable(b, room + 1) > room;
  return unowned ? next_strncmp()(a, b, limit) : 1;
}

}  // namespace

MP_INTERPOSE(size_t, strlen, const char* text) {
  return MP_UNCHECKED() ? next_strlen()(text) : MP_STRING_OPERATION("strlen").lengthOf(text);
}

MP_INTERPOSE(size_t, strnlen, const char* text, size_t limit) {
  return MP_STRING_OPERATION("strnlen").lengthOf(text, limit);
}

MP_INTERPOSE(int, strcmp, const char* a, const char* b) {
  return MP_UNCHECKED() ? next_strcmp()(a, b) : compare(MP_STRING_OPERATION("strcmp"), a, b, SIZE_MAX);
}

MP_INTERPOSE(int, strncmp, const char* a, const char* b, size_t limit) {
  return MP_UNCHECKED() ? next_strncmp()(a, b, limit) : compare(MP_STRING_OPERATION("strncmp"), a, b, limit);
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
