// The functions that move bytes and lines between memory and a stream. libc allocates a stream's buffer in these, so
// each goes on to its namesake, which the stack of that block then shows.
#include <cstdio>

#include "interpose/offers.h"
#include "interpose/substitutes.h"

using namespace mpatrol;

namespace {

// `read(target, size, count)` is fread.
template <typename Read>
size_t readItems(Operation call, void* target, size_t size, size_t count, size_t known, Read read) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(size, count, &bytes) || MP_LIKELY(bytes <= known && call.fits(target, bytes)))
    return read(target, size, count);
  const auto fill = [=](char* into, size_t most) { return read(into, 1, most); };
  const auto filled = [](const char*, size_t, size_t result) { return result; };
  return fillOffered(call, static_cast<char*>(target), call.offered(target, bytes, known), fill, filled) / size;
}

// `write(size, count)` is fwrite.
template <typename Write>
size_t writeItems(Operation call, const void* source, size_t size, size_t count, Write write) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(size, count, &bytes) || bytes == 0) return write(size, count);
  return transmit(Operation(call), source, bytes, [=](size_t most) { return write(1, most); }) / size;
}

// A line may hold zeros, and the last of a file may lack its newline. Nothing but zeros follows it.
template <typename Char>
size_t lengthOfLine(const Char* line, size_t most) {
  const Char* end = std::find(line, line + most, Char{'\n'});
  if (end != line + most) return static_cast<size_t>(end - line) + 1;
  while (end != line && end[-1] == 0) end--;
  return static_cast<size_t>(end - line);
}

// `read(target, size)` is fgets.
template <typename Char, typename Read>
Char* readLine(Operation call, Char* target, int size, size_t known, Read read) {
  if (size <= 0) return read(target, size);
  const auto fill = [=](Char* into, size_t most) { return read(into, static_cast<int>(most)) != nullptr; };
  const auto filled = [](const Char* line, size_t most, bool found) {
    return found ? lengthOfLine(line, most) + 1 : 0;
  };
  return fillOfferedText(call, target, static_cast<size_t>(size), fill, filled, known) ? target : nullptr;
}

template <typename Char, typename Write>
int writeText(Operation call, const Char* text, Write write) {
  Substitutes substitutes(call);
  const size_t length = substitutes.check(text);
  call.expectWritten(text, length * sizeof(Char));
  return write(text);
}

}  // namespace

// Each of these defines a function and its fortified form. That is told of no limit, since the check is made here.
#define MP_ITEM_READER(name)                                                                                       \
  MP_NEXT(name, size_t(void*, size_t, size_t, FILE*))                                                              \
  MP_NEXT(__##name##_chk, size_t(void*, size_t, size_t, size_t, FILE*))                                            \
  MP_INTERPOSE(size_t, name, void* target, size_t size, size_t count, FILE* file) {                                \
    return readItems(MP_MEMORY_OPERATION(#name), target, size, count, kUnknownSize,                                \
                     [=](void* into, size_t each, size_t most) { return next_##name()(into, each, most, file); }); \
  }                                                                                                                \
  MP_INTERPOSE(size_t, __##name##_chk, void* target, size_t known, size_t size, size_t count, FILE* file) {        \
    return readItems(MP_MEMORY_OPERATION(#name), target, size, count, known,                                       \
                     [=](void* into, size_t each, size_t most) {                                                   \
                       return next___##name##_chk()(into, kUnknownSize, each, most, file);                         \
                     });                                                                                           \
  }

#define MP_LINE_READER(name, Char)                                                                                \
  MP_NEXT(name, Char*(Char*, int, FILE*))                                                                         \
  MP_NEXT(__##name##_chk, Char*(Char*, size_t, int, FILE*))                                                       \
  MP_INTERPOSE(Char*, name, Char* target, int size, FILE* file) {                                                 \
    return readLine(MP_STRING_OPERATION(#name), target, size, kUnknownSize,                                       \
                    [=](Char* into, int most) { return next_##name()(into, most, file); });                       \
  }                                                                                                               \
  MP_INTERPOSE(Char*, __##name##_chk, Char* target, size_t known, int size, FILE* file) {                         \
    return readLine(MP_STRING_OPERATION(#name), target, size, known,                                              \
                    [=](Char* into, int most) { return next___##name##_chk()(into, kUnknownSize, most, file); }); \
  }

#define MP_ITEM_WRITER(name)                                                                              \
  MP_NEXT(name, size_t(const void*, size_t, size_t, FILE*))                                               \
  MP_INTERPOSE(size_t, name, const void* source, size_t size, size_t count, FILE* file) {                 \
    return writeItems(MP_MEMORY_OPERATION(#name), source, size, count,                                    \
                      [=](size_t each, size_t most) { return next_##name()(source, each, most, file); }); \
  }

#define MP_TEXT_WRITER(name, Char)                                                                                   \
  MP_NEXT(name, int(const Char*, FILE*))                                                                             \
  MP_INTERPOSE_HOT(int, name, name, (text, file), const Char* text, FILE* file) {                                    \
    return writeText(MP_STRING_OPERATION(#name), text, [=](const Char* safe) { return next_##name()(safe, file); }); \
  }

MP_ITEM_READER(fread)
MP_ITEM_READER(fread_unlocked)
MP_LINE_READER(fgets, char)
MP_LINE_READER(fgets_unlocked, char)
MP_LINE_READER(fgetws, wchar_t)
MP_LINE_READER(fgetws_unlocked, wchar_t)
MP_ITEM_WRITER(fwrite)
MP_ITEM_WRITER(fwrite_unlocked)
MP_TEXT_WRITER(fputs, char)
MP_TEXT_WRITER(fputs_unlocked, char)
MP_TEXT_WRITER(fputws, wchar_t)
MP_TEXT_WRITER(fputws_unlocked, wchar_t)

MP_NEXT(puts, int(const char*))
MP_INTERPOSE_HOT(int, puts, puts, (text), const char* text) {
  return writeText(MP_STRING_OPERATION("puts"), text, next_puts());
}
