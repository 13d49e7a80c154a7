// sprintf and its kin. Only the bytes that a call writes must fit, whatever size it is told.
#include <optional>

#include "interpose/offers.h"
#include "interpose/printing.h"

using namespace mpatrol;

MP_NEXT(vsprintf, int(char*, const char*, va_list))
MP_NEXT(vsnprintf, int(char*, size_t, const char*, va_list))
MP_NEXT(vswprintf, int(wchar_t*, size_t, const wchar_t*, va_list))
MP_NEXT(__vsprintf_chk, int(char*, int, size_t, const char*, va_list))
MP_NEXT(__vsnprintf_chk, int(char*, size_t, int, size_t, const char*, va_list))
MP_NEXT(__vswprintf_chk, int(wchar_t*, size_t, int, size_t, const wchar_t*, va_list))

namespace {

// What a fortified call is given besides.
struct Fortified {
  int level;
  size_t known;
};

constexpr size_t kNoSize = SIZE_MAX;
constexpr size_t kScratchBytes = 512;

// Calls libc, as often as need be. A fortified function keeps its checks of the format, and loses that of the size.
template <typename Char>
struct Printer {
  const Char* format;
  ArgumentCursor cursor;
  std::optional<Fortified> fortified;

  int operator()(Char* target, size_t size) const {
    va_list arguments;
    cursor.copyTo(arguments);
    if constexpr (sizeof(Char) != 1) {
      return !fortified ? next_vswprintf()(target, size, format, arguments)
                        : next___vswprintf_chk()(target, size, fortified->level, size, format, arguments);
    } else if (size == kNoSize) {
      // Unlike vsnprintf, it does not begin by emptying its target, on which sprintf(text, "%s...", text) relies.
      return !fortified ? next_vsprintf()(target, format, arguments)
                        : next___vsprintf_chk()(target, fortified->level, kUnknownSize, format, arguments);
    } else {
      return !fortified ? next_vsnprintf()(target, size, format, arguments)
                        : next___vsnprintf_chk()(target, size, fortified->level, size, format, arguments);
    }
  }
};

// The text is measured before any of it reaches the target. A short one is then copied, and a long one printed again.
int printMeasured(Operation& call, const Printing<char>& printing, const Printer<char>& print, char* target,
                  size_t size, size_t known) {
  char scratch[kScratchBytes];
  const int length = print(scratch, sizeof scratch);
  // After an error, libc leaves what it has printed so far.
  const size_t whole = (length < 0 ? call.lengthOf(scratch, sizeof scratch - 1) : static_cast<size_t>(length)) + 1;
  const size_t total = std::min(size, whole);
  const size_t allowed = call.fortified(target, total, known);
  // A whole text keeps the test's own result right, so that a baseline can excuse the bug.
  const size_t room = call.spillsIntoGuard(target, allowed) ? allowed : call.writable(target, allowed);
  if (room == 0) return length;
  if (whole > sizeof scratch || printing.overlaps(target, room)) return print(target, room < total ? room : size);
  rawMove(target, scratch, room - 1);
  target[room - 1] = '\0';
  return length;
}

int printInto(Operation call, char* target, size_t size, std::optional<Fortified> fortified, const char* format,
              va_list arguments) {
  Printer<char> print{format, ArgumentCursor::of(arguments), fortified};
  const Printing<char> printing(call, print.format, print.cursor, target);
  const size_t known = !fortified ? kUnknownSize : fortified->known;
  if (size != kNoSize) size = call.offered(target, size, known);
  const bool fits = size <= known && call.fits(target, size);
  const int length = fits ? print(target, size) : printMeasured(call, printing, print, target, size, known);
  if (length >= 0) printing.expectApart(call, target, std::min(size, static_cast<size_t>(length) + 1));
  return length;
}

int printInto(Operation call, wchar_t* target, size_t size, std::optional<Fortified> fortified, const wchar_t* format,
              va_list arguments) {
  Printer<wchar_t> print{format, ArgumentCursor::of(arguments), fortified};
  const Printing<wchar_t> printing(call, print.format, print.cursor, target);
  if (fortified && size > fortified->known)
    size = call.offered(target, bytesOf<wchar_t>(size), bytesOf<wchar_t>(fortified->known)) / sizeof(wchar_t);
  // It tells no length for a text that it has cut short.
  const int length = fillOfferedText(call, target, size, print, [&](const wchar_t* text, size_t most, int result) {
    return (result < 0 ? call.lengthOf(text, most) : static_cast<size_t>(result)) + 1;
  });
  printing.expectApart(call, target, bytesOf<wchar_t>(length < 0 ? size : static_cast<size_t>(length) + 1));
  return length;
}

// kNoSize stands for sprintf alone.
MP_INLINE size_t bounded(size_t size) { return std::min(size, kNoSize - 1); }

}  // namespace

// Defines a function that takes a va_list, and its variadic form. `direct` are the arguments of libc's own function,
// and `checked` those of printInto up to the format.
#define MP_PRINTER(name, listed, shown, direct, checked, ...)                                                        \
  MP_INTERPOSE(int, listed, __VA_ARGS__, va_list arguments) {                                                        \
    if (!MP_BY_PROGRAM()) return next_##listed() direct;                                                             \
    return printInto(MP_STRING_OPERATION("v" shown), MP_UNWRAP checked, format, arguments);                          \
  }                                                                                                                  \
  MP_INTERPOSE(int, name, __VA_ARGS__, ...) {                                                                        \
    va_list arguments;                                                                                               \
    va_start(arguments, format);                                                                                     \
    const int length = MP_BY_PROGRAM() ? printInto(MP_STRING_OPERATION(shown), MP_UNWRAP checked, format, arguments) \
                                       : next_##listed() direct;                                                     \
    va_end(arguments);                                                                                               \
    return length;                                                                                                   \
  }

MP_PRINTER(sprintf, vsprintf, "sprintf", (target, format, arguments), (target, kNoSize, std::nullopt), char* target,
           const char* format)
MP_PRINTER(__sprintf_chk, __vsprintf_chk, "sprintf", (target, level, known, format, arguments),
           (target, kNoSize, Fortified{level, known}), char* target, int level, size_t known, const char* format)
MP_PRINTER(snprintf, vsnprintf, "snprintf", (target, size, format, arguments), (target, bounded(size), std::nullopt),
           char* target, size_t size, const char* format)
MP_PRINTER(__snprintf_chk, __vsnprintf_chk, "snprintf", (target, size, level, known, format, arguments),
           (target, bounded(size), Fortified{level, known}), char* target, size_t size, int level, size_t known,
           const char* format)
MP_PRINTER(swprintf, vswprintf, "swprintf", (target, size, format, arguments), (target, size, std::nullopt),
           wchar_t* target, size_t size, const wchar_t* format)
MP_PRINTER(__swprintf_chk, __vswprintf_chk, "swprintf", (target, size, level, known, format, arguments),
           (target, size, Fortified{level, known}), wchar_t* target, size_t size, int level, size_t known,
           const wchar_t* format)
