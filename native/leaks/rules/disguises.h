// The forms other than an aligned word in which programs keep an address.
#pragma once

#include "leaks/rules/words.h"

namespace mpatrol {

// To try every form at every byte is slow. In each form, two bytes of the word are much the same for all addresses
// within the bounds, and most memory can be passed over for lack of them.
class ChunkFilter {
 public:
  static constexpr size_t kChunk = 16;
  // How far into its word the first of those bytes lies, in an address and in a double.
  static constexpr size_t kPlainLead = 4;
  static constexpr size_t kLead = 6;

  explicit ChunkFilter(Range bounds)
      : plain_(bounds.begin >> 32, bounds.end >> 32), number_(topOfDouble(bounds.begin), topOfDouble(bounds.end)) {}

  // Each of these reads one byte past what it is given.
  MP_INLINE bool passes(Address chunk) const { return isAny(plain_.hitsIn(chunk) | number_.hitsIn(chunk)); }

  MP_INLINE bool passesAny(Range chunks) const {
    constexpr size_t kAhead = 2 * kKiB;
    Halves hits{};
    for (Address chunk = chunks.begin; chunk < chunks.end; chunk += kChunk) {
      __builtin_prefetch(pointerTo(chunk + kAhead));
      hits |= plain_.hitsIn(chunk) | number_.hitsIn(chunk);
    }
    return isAny(hits);
  }

  // Gives the start of each word that passes, in ascending order, counted from `kLead` bytes before the chunk.
  template <typename Visit>
  MP_INLINE void forEachHit(Address chunk, Visit&& visit) const {
    uint32_t starts = maskOf(plain_.hitsIn(chunk)) << (kLead - kPlainLead) | maskOf(number_.hitsIn(chunk));
    for (; starts != 0; starts &= starts - 1) visit(static_cast<size_t>(__builtin_ctz(starts)));
  }

 private:
  using Bytes = uint8_t __attribute__((vector_size(kChunk)));
  using Halves = uint64_t __attribute__((vector_size(kChunk)));

  MP_INLINE static bool isAny(Halves hits) { return (hits[0] | hits[1]) != 0; }

  // One bit for each byte, which is all ones or zero.
  MP_INLINE static uint32_t maskOf(Halves hits) {
    const Halves bits = hits & 0x8040'2010'0804'0201;
    const auto sumOfBytes = [](uint64_t half) { return static_cast<uint32_t>(half * 0x0101'0101'0101'0101 >> 56); };
    return sumOfBytes(bits[0]) | sumOfBytes(bits[1]) << kWord;
  }

  // Covers the pairs of bytes from one 16-bit number to another. The top bit may be part of a tag.
  struct Pairs {
    Pairs(uint64_t first, uint64_t last)
        : low(static_cast<uint8_t>(first)),
          high(static_cast<uint8_t>(first >> 8)),
          highSpread(static_cast<uint8_t>((last >> 8) - (first >> 8))),
          lowSpread(highSpread == 0 ? static_cast<uint8_t>(last - first) : UINT8_MAX) {}

    MP_INLINE Halves hitsIn(Address chunk) const {
      const auto lows = load<Bytes>(chunk);
      const auto highs = load<Bytes>(chunk + 1);
      return reinterpret_cast<Halves>((lows - low <= lowSpread) & (((highs - high) & 0x7f) <= highSpread));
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
