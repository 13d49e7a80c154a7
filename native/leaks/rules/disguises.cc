#include "leaks/rules/disguises.h"

#include <initializer_list>

namespace mpatrol {
namespace {

bool startsBlock(Address address) {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->address == address;
}

MP_INLINE void followEachForm(Marker& marker, Address where) {
  const auto word = load<Address>(where);
  const bool aligned = where % kWord == 0;
  marker.follow(word, where, aligned ? RuleName::Pointer : RuleName::Unaligned);
  marker.follow(asNumber(word), where, RuleName::Number);
  // NaN-boxing leaves an address 48 bits or 47.
  for (const Address untagged : {word & kAddressMask, word & kAddressMask >> 1}) {
    if (untagged == word || !marker.bounds().contains(untagged)) continue;
    // Bytes that straddle two other pointers look both unaligned and tagged, and can land anywhere in a large block.
    if (aligned || startsBlock(untagged)) marker.follow(untagged, where, RuleName::Tagged);
  }
}

}  // namespace

void Disguises::readBytes(Marker& marker, Range range) {
  const ChunkFilter filter(marker.bounds());
  const auto readChunk = [&](Address chunk, Address bytes) {
    filter.forEachHit(bytes, [&](size_t start) {
      const Address at = chunk - ChunkFilter::kLead + start;
      if (at >= range.begin && at + kWord <= range.end) followEachForm(marker, at);
    });
  };
  Address chunk = range.begin;
  for (; chunk + ChunkFilter::kChunk < range.end; chunk += ChunkFilter::kChunk) {
    if (MP_UNLIKELY(filter.passes(chunk))) readChunk(chunk, chunk);
  }
  // The filter may not read past the range, and memcpy() is interposed.
  uint8_t rest[ChunkFilter::kChunk + 1] = {};
  for (size_t index = 0; chunk + index < range.end; index++) rest[index] = *pointerTo<volatile uint8_t>(chunk + index);
  readChunk(chunk, addressOf(rest));
}

}  // namespace mpatrol
