// The forms other than an aligned word in which programs keep an address.
#pragma once

#include "leaks/rules/words.h"

namespace mpatrol {

// To try every form at every byte is slow. In each form, two bytes of the word are much the same for all addresses
// within the bounds, and most memory can be passed over for lack of them.
class ChunkFilter {
 public:
  static constexpr size_t kChunk = 16;
  // The first of those bytes lies at most this far into its word.
  static constexpr size_t kLead = 6;

  explicit ChunkFilter(Range bounds)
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

// Reads a word at every byte, in every form. So it also finds all that `Words` does.
class Disguises final : public Rule {
 public:
  bool begin(Marker& /*marker*/, Pass pass) override {
    active_ = pass == Pass::Disguises || pass == Pass::Offsets;
    return pass == Pass::Disguises;
  }

  void read(Marker& marker, Range range) override {
    if (active_) readBytes(marker, range);
  }

  // Stray bytes that end like an address can land anywhere in a large block, and Node's memory has many.
  bool allows(Marker& /*marker*/, const Pointer& pointer) override {
    constexpr size_t kDeepest = 4 * kKiB;
    if (pointer.rule != RuleName::Tagged && pointer.rule != RuleName::Unaligned) return true;
    const Source& source = pointer.source;
    const bool isAnAddons = source.block == nullptr ? source.root == Root::Static : addonsWriteTo(*source.block);
    return isAnAddons || pointer.value <= pointer.target.address + kDeepest;
  }

 private:
  static void readBytes(Marker& marker, Range range);

  bool active_ = false;
};

}  // namespace mpatrol
