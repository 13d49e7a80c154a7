// The input is a value of MPATROL_OPTIONS.
#include <cstring>
#include <memory>
#include <string>

#include "library/options/parse.h"

using namespace mpatrol::library;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto parsed = std::make_unique<Options>();
  parseOptions({reinterpret_cast<const char*>(data), size}, *parsed,
               [](const char* /*problem*/, std::string_view word) {
                 if (std::string(word).empty()) __builtin_trap();
               });
  bool sound = parsed->boundsAscend() && parsed->checkLower <= parsed->checkUpper;
  for (size_t index = 0; index < kOptions; index++) {
    const auto option = static_cast<Option>(index);
    const uint64_t value = (*parsed)[option];
    const Syntax syntax = kKeywords[index].syntax;
    if (syntax == Syntax::Byte) sound &= value <= UINT8_MAX;
    if (syntax == Syntax::Power) sound &= (value & (value - 1)) == 0;
    if (syntax == Syntax::Text && value != 0) sound &= strlen(parsed->text(option)) < PATH_MAX;
  }
  if (!sound) __builtin_trap();
  return 0;
}
