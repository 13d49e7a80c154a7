// printf and its kin that write to a stream, a descriptor or a new block. libc allocates in these, so a sound call
// reaches the very function that the program named, which the stack of such a block then shows.
#include <cstdio>
#include <tuple>

#include "interpose/printing.h"

using namespace mpatrol;

namespace {

enum class Output : bool { NewBlock, Outside };

template <typename Char, typename... Leading>
struct Signature {
  using Listed = int(Leading..., const Char*, va_list);

  static int printListed(Operation call, Output output, Listed* print, Leading... leading, const Char* format,
                         va_list arguments) {
    const Printing<Char> printing(call, format, ArgumentCursor::of(arguments), output == Output::Outside);
    return print(leading..., format, arguments);
  }

  // Returns false if the call is sound, and yet to be made.
  static bool printIfBad(const char* name, Output output, Listed* print, RelayedCall& relayed) {
    Operation call(name, MisuseCode::STROVF, relayed.caller());
    ArgumentCursor cursor = relayed.arguments();
    const std::tuple<Leading...> leading{*pointerTo<Leading>(cursor.next(Passed::Word))...};
    const auto* format = load<const Char*>(cursor.next(Passed::Word));
    const Printing<Char> printing(call, format, cursor, output == Output::Outside);
    if (MP_LIKELY(!printing.hasSubstitutes())) return false;
    va_list arguments;
    cursor.copyTo(arguments);
    const int length = std::apply([&](Leading... each) { return print(each..., format, arguments); }, leading);
    relayed.result = static_cast<Address>(length);
    return true;
  }
};

}  // namespace

// Defines a variadic function, and its form that takes a va_list. `types` are its characters and the parameters before
// the format, and `given` are the names of all but the va_list.
#define MP_PRINTER(name, listed, shown, output, types, given, ...)                                        \
  using Signature_##name = Signature<MP_UNWRAP types>;                                                    \
  MP_NEXT(name, void())                                                                                   \
  MP_NEXT(listed, Signature_##name::Listed)                                                               \
  MP_INTERPOSE(int, listed, __VA_ARGS__, va_list arguments) {                                             \
    if (!MP_BY_PROGRAM()) return next_##listed()(MP_UNWRAP given, arguments);                             \
    return Signature_##name::printListed(MP_STRING_OPERATION("v" shown), Output::output, next_##listed(), \
                                         MP_UNWRAP given, arguments);                                     \
  }                                                                                                       \
  MP_RELAY(name) {                                                                                        \
    const bool printed = mayBeProgramsCall(call.caller().pc) &&                                           \
                         Signature_##name::printIfBad(shown, Output::output, next_##listed(), call);      \
    return printed ? nullptr : reinterpret_cast<void*>(next_##name());                                    \
  }

// The same, with the fortified forms of both.
#define MP_PRINTERS(name, output, Char, Where)                                                                        \
  MP_PRINTER(name, v##name, #name, output, (Char, Where), (where, format), Where where, const Char* format)           \
  MP_PRINTER(__##name##_chk, __v##name##_chk, #name, output, (Char, Where, int), (where, level, format), Where where, \
             int level, const Char* format)
#define MP_STDOUT_PRINTERS(name, Char)                                                                 \
  MP_PRINTER(name, v##name, #name, Outside, (Char), (format), const Char* format)                      \
  MP_PRINTER(__##name##_chk, __v##name##_chk, #name, Outside, (Char, int), (level, format), int level, \
             const Char* format)

MP_STDOUT_PRINTERS(printf, char)
MP_STDOUT_PRINTERS(wprintf, wchar_t)
MP_PRINTERS(fprintf, Outside, char, FILE*)
MP_PRINTERS(fwprintf, Outside, wchar_t, FILE*)
MP_PRINTERS(dprintf, Outside, char, int)
MP_PRINTERS(asprintf, NewBlock, char, char**)
