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

// To try every rule at every byte is slow. In each form, two bytes of the word are much the same for all addresses
// within the bounds, and most memory can be passed over for lack of them.
class Sieve {
 public:
  static constexpr size_t kChunk = 16;
  // The first of those bytes lies at most this far into its word.
  static constexpr size_t kLead = 6;

  explicit Sieve(Range bounds)
      : plain_(bounds.begin >> 32, bounds.end >> 32), number_(topOfDouble(bounds.begin), topOfDouble(bounds.end)) {}

  // It reads one byte past the chunk.
  MP_INLINE bool passes(Address chunk) const {
    using Words = uint64_t __attribute__((vector_size(kChunk)));
    const auto low = load<Bytes>(chunk);
    const auto high = load<Bytes>(chunk + 1);
    const auto hits = reinterpret_cast<Words>(plain_.hits(low, high) | number_.hits(low, high));
    return (hits[0] | hits[1]) != 0;
  }

 private:
  using Bytes = uint8_t __attribute__((vector_size(kChunk)));

  // Covers the pairs of bytes from one 16-bit number to another. The top bit may be part of a tag.
  struct Pairs {
    Pairs(uint64_t first, uint64_t last)
        : low(static_cast<uint8_t>(first)),
          high(static_cast<uint8_t>(first >> 8)),
          highSpread(static_cast<uint8_t>((last >> 8) - (first >> 8))),
          lowSpread(highSpread == 0 ? static_cast<uint8_t>(last - first) : UINT8_MAX) {}

    MP_INLINE Bytes hits(Bytes lows, Bytes highs) const {
      return reinterpret_cast<Bytes>((lows - low <= lowSpread) & (((highs - high) & 0x7f) <= highSpread));
    }

    uint8_t low;
    uint8_t high;
    uint8_t highSpread;
    uint8_t lowSpread;
  };

  static uint64_t topOfDouble(Address address) {
    const auto number = static_cast<double>(address);
    return load<uint64_t>(addressOf(&number)) >> 48;
  }

  Pairs plain_;
  Pairs number_;
};

}  // namespace mpatrol
