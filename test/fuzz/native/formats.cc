// The input is a printf format. glibc's own parser says which arguments it has.
#include "interpose/formats.h"

#include <printf.h>

#include <algorithm>
#include <string>
#include <vector>

using namespace mpatrol;

namespace {

constexpr size_t kArguments = 64;

struct Arguments {
  alignas(16) uint8_t registers[ArgumentCursor::kWordBytes + ArgumentCursor::kVectorBytes] = {};
  alignas(16) uint8_t stack[kArguments * 2 * sizeof(long double)] = {};

  ArgumentCursor first() const { return ArgumentCursor::atFirst(addressOf(registers), addressOf(stack)); }
} const arguments;

using Pointers = std::vector<std::pair<Address, bool>>;  // its place, and whether it is written through

template <typename Char>
Pointers findPointers(const std::basic_string<Char>& format) {
  Pointers found;
  forEachPointerArgument(format.c_str(), arguments.first(), [&](const PointerArgument& each) {
    found.emplace_back(each.pointer, each.use == PointerArgument::kCount);
  });
  return found;
}

Pointers askLibc(const std::string& format) {
  int types[kArguments] = {};
  const size_t count = std::min(kArguments, parse_printf_format(format.c_str(), kArguments, types));
  ArgumentCursor cursor = arguments.first();
  Pointers found;
  for (const int type : std::vector<int>(types, types + count)) {
    const int base = type & ~PA_FLAG_MASK;
    const Passed real = (type & PA_FLAG_LONG_DOUBLE) != 0 ? Passed::LongDouble : Passed::Double;
    const Address place = cursor.next(base == PA_DOUBLE ? real : Passed::Word);
    const bool isCount = (type & PA_FLAG_PTR) != 0;
    if (isCount || base == PA_STRING || base == PA_WSTRING) found.emplace_back(place, isCount);
  }
  return found;
}

// Numbered arguments may be given two types, which has no meaning. So each conversion gets the next number.
std::string numbered(const std::string& format) {
  std::string result;
  int count = 0;
  for (const char letter : format)
    result += letter + (letter == '%' || letter == '*' ? std::to_string(++count) + '$' : "");
  return result;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string format(data, data + size);
  const Pointers found = findPointers(format);
  if (found != findPointers(std::wstring(data, data + size))) __builtin_trap();
  if (format.find('$') != std::string::npos) return 0;

  for (const std::string& each : {format, numbered(format)}) {
    const Pointers ours = findPointers(each);
    const Pointers libcs = askLibc(each);
    // Ours may end early, but not where every conversion is a plain one.
    if (ours.size() > libcs.size() || !std::equal(ours.begin(), ours.end(), libcs.begin())) __builtin_trap();
    const bool isPlain = format.find_first_not_of("%sndf") == std::string::npos && size < kArguments;
    if (isPlain && each == format && ours != libcs) __builtin_trap();
  }
  return 0;
}
