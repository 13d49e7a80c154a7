// The forms other than an aligned word in which programs keep an address. Each rule sees one word and nothing else.
#pragma once

#include <initializer_list>

#include "heap/page_map.h"
#include "leaks/reach.h"

namespace mpatrol {

// The whole number that the bits stand for as a double, if that could be an address.
MP_INLINE Address asNumber(uint64_t bits) {
  constexpr unsigned kFractionBits = 52;
  const uint64_t exponent = (bits >> kFractionBits) - 1023;
  if (exponent - 24 >= kAddressBits - 24) return 0;
  const uint64_t digits = bits << 12 >> 12 | uint64_t{1} << kFractionBits;
  return digits << (12 + exponent) == 0 ? digits >> (kFractionBits - exponent) : 0;
}

inline bool startsBlock(Address address) {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->address == address;
}

// Calls `follow(address, rule)` for each address that the word may stand for.
template <typename Follow>
MP_INLINE void forEachMeaning(Address word, bool aligned, Range bounds, Follow&& follow) {
  follow(word, aligned ? Rule::Pointer : Rule::Unaligned);
  follow(asNumber(word), Rule::Number);
  // NaN-boxing leaves an address 48 bits or 47.
  for (const Address untagged : {word & kAddressMask, word & kAddressMask >> 1}) {
    if (untagged == word || !bounds.contains(untagged)) continue;
    // Bytes that straddle two other pointers look both unaligned and tagged, and can land anywhere in a large block.
    if (aligned || startsBlock(untagged)) follow(untagged, Rule::Tagged);
  }
}

// To try every rule at every byte is slow. In each form, one byte of the word is much the same for all addresses within
// the bounds, and most memory can be passed over for lack of that byte.
class Sieve {
 public:
  static constexpr size_t kChunk = 16;
  // That byte lies at most this far into its word.
  static constexpr size_t kLead = 7;

  explicit Sieve(Range bounds) : lowest_(sixthByte(bounds.begin)), spread_(sixthByte(bounds.end) - lowest_) {}

  MP_INLINE bool passes(Address chunk) const {
    using Bytes = uint8_t __attribute__((vector_size(kChunk)));
    using Words = uint64_t __attribute__((vector_size(kChunk)));
    const auto bytes = load<Bytes>(chunk);
    // Bit 47 may be part of a tag. A double between 2^24 and 2^48 ends in 0x41 or 0x42.
    const auto hits = reinterpret_cast<Words>((((bytes - lowest_) & 0x7f) <= spread_) | (bytes - 0x41 <= 1));
    return (hits[0] | hits[1]) != 0;
  }

 private:
  static uint8_t sixthByte(Address address) { return static_cast<uint8_t>(address >> 40); }

  uint8_t lowest_;
  uint8_t spread_;
};

}  // namespace mpatrol
