// The functions that turn multibyte strings into wide ones, and back.
#include <cstdlib>

#include "interpose/offers.h"
#include "interpose/substitutes.h"

using namespace mpatrol;

namespace {

constexpr size_t kInvalid = SIZE_MAX;

// Large enough for any libc's mbstate_t.
struct InitialState {
  void* bytes() { return words; }

  uint64_t words[16] = {};
};

// `convert(target, &source, size)` is libc's function. It reads at most `most` characters, and sets `source` to null
// once it has stored the terminator.
template <typename To, typename From, typename Convert>
size_t convertString(Operation call, To* target, const From** source, size_t most, size_t size, size_t known,
                     Convert convert) {
  if (size > known) size = call.offered(target, bytesOf<To>(size), bytesOf<To>(known)) / sizeof(To);
  // It reads at least this much before the target is full.
  if (target != nullptr) most = std::min(most, sizeof(To) == 1 ? size / MB_CUR_MAX : size);
  const From* text = *source;
  Substitutes substitutes(call);
  substitutes.check(text, most);
  const From* rest = text;
  if (target == nullptr) return convert(nullptr, &rest, size);

  const auto written = [&](size_t count) { return rest == nullptr ? count + 1 : count; };
  const size_t count = fillOfferedText(
      call, target, size, [&](To* into, size_t room) { return convert(into, &rest, room); },
      [&](const To* into, size_t room, size_t result) {
        return result == kInvalid ? call.lengthOf(into, room) : written(result);
      });
  if (count != kInvalid) {
    // Where it came to the terminator, only the least that it can have read is known.
    const size_t read =
        rest != nullptr ? static_cast<size_t>(rest - text) : (sizeof(To) == 1 ? count / MB_CUR_MAX : count) + 1;
    call.expectApart(target, written(count) * sizeof(To), text, read * sizeof(From));
  }
  *source = rest == nullptr ? nullptr : *source + (rest - text);
  return count;
}

}  // namespace

// Defines a function and its fortified form.
#define MP_CONVERTER(name, To, From, from, most, conversion, ...)                               \
  MP_INTERPOSE(size_t, name, To* target, __VA_ARGS__) {                                         \
    return convertString(MP_STRING_OPERATION(#name), target, from, most, size, kUnknownSize,    \
                         [=](To* into, const From** rest, size_t room) { return conversion; }); \
  }                                                                                             \
  MP_INTERPOSE(size_t, __##name##_chk, To* target, __VA_ARGS__, size_t known) {                 \
    return convertString(MP_STRING_OPERATION(#name), target, from, most, size, known,           \
                         [=](To* into, const From** rest, size_t room) { return conversion; }); \
  }

// The forms with no state begin in the initial one, which is all zeros.
#define MP_CONVERTERS(plain, restartable, bounded, To, From)                                                          \
  MP_NEXT(restartable, size_t(To*, const From**, size_t, void*))                                                      \
  MP_NEXT(bounded, size_t(To*, const From**, size_t, size_t, void*))                                                  \
  MP_CONVERTER(plain, To, From, &source, SIZE_MAX, next_##restartable()(into, rest, room, InitialState().bytes()),    \
               const From* source, size_t size)                                                                       \
  MP_CONVERTER(restartable, To, From, source, SIZE_MAX, next_##restartable()(into, rest, room, state),                \
               const From** source, size_t size, void* state)                                                         \
  MP_CONVERTER(bounded, To, From, source, most, next_##bounded()(into, rest, most, room, state), const From** source, \
               size_t most, size_t size, void* state)

MP_CONVERTERS(mbstowcs, mbsrtowcs, mbsnrtowcs, wchar_t, char)
MP_CONVERTERS(wcstombs, wcsrtombs, wcsnrtombs, char, wchar_t)
