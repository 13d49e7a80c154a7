// The values of the keywords. Nothing here depends on the rest of the core.
#pragma once

#include <climits>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace mpatrol::library {

enum class Option : uint8_t {
#define OPTION(name, kind, initial, help) name,
#include "library/options/options.inc"
#undef OPTION
  Count
};

constexpr size_t kOptions = static_cast<size_t>(Option::Count);
constexpr uint64_t kUnlimited = UINT64_MAX;

// The values of PAGEALLOC, and of ONERROR and ONWARNING. 0 stands for the default.
enum Placement : uint8_t { kLower = 1, kUpper };
enum Action : uint8_t { kContinue = 1, kExit, kAbort, kDump, kListHeap = 0x80 };

class Options {
 public:
  uint64_t operator[](Option option) const;
  bool on(Option option) const { return (*this)[option] != 0; }
  bool given(Option option) const { return given_[static_cast<size_t>(option)]; }
  // Null where it was not given.
  const char* text(Option option) const { return reinterpret_cast<const char*>((*this)[option]); }

  // Also makes the changes that this one implies. Returns false, and changes nothing, if the value is out of range.
  bool set(Option option, uint64_t value);
  bool setText(Option option, std::string_view text);
  void reset(Option option) { given_[static_cast<size_t>(option)] = false; }

  bool boundsAscend() const;

  // CHECK's range of indices. The option's own value is the frequency.
  uint64_t checkLower;
  uint64_t checkUpper;

 private:
  void store(Option option, uint64_t value);

  // All zeros means all defaults, so the global needs neither a constructor nor room in the file.
  uint64_t values_[kOptions];
  bool given_[kOptions];
  char fileNames_[4][PATH_MAX];
};

extern Options options;

enum class Syntax : uint8_t { Flag, Number, Byte, Power, Count, Range, Text, Placement, Action };

struct Keyword {
  char name[16];
  Syntax syntax;
  uint64_t initial;
};

inline constexpr Keyword kKeywords[] = {
#define OPTION(name, kind, initial, help) {#name, Syntax::kind, initial},
#include "library/options/options.inc"
#undef OPTION
};

inline uint64_t Options::operator[](Option option) const {
  const auto index = static_cast<size_t>(option);
  return given_[index] ? values_[index] : kKeywords[index].initial;
}

}  // namespace mpatrol::library
