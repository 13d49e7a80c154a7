#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// The whole number that the bits stand for as a double, if that could be an address.
MP_INLINE Address asNumber(uint64_t bits) {
  constexpr unsigned kFractionBits = 52;
  const uint64_t exponent = (bits >> kFractionBits) - 1023;
  if (exponent - 24 >= kAddressBits - 24) return 0;
  const uint64_t digits = bits << 12 >> 12 | uint64_t{1} << kFractionBits;
  return digits << (12 + exponent) == 0 ? digits >> (kFractionBits - exponent) : 0;
}

// Reads each aligned word as an address, and outside the heap also as a double.
class Words final : public Rule {
 public:
  bool begin(Marker& /*marker*/, Pass pass) override { return active_ = pass == Pass::Words || pass == Pass::Lost; }

  void read(Marker& marker, Range range) override {
    if (!active_) return;
    const bool holdsNumbers = marker.source().block == nullptr;
    for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
      const auto word = load<Address>(at);
      marker.follow(word, at, RuleName::Pointer);
      if (holdsNumbers) marker.follow(asNumber(word), at, RuleName::Number);
    }
  }

 private:
  bool active_ = false;
};

}  // namespace mpatrol
