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
  Address at = range.begin;
  for (Address chunk = range.begin; chunk < range.end; chunk += ChunkFilter::kChunk) {
    const Address chunkEnd = chunk + ChunkFilter::kChunk;
    if (chunkEnd < range.end && MP_LIKELY(!filter.passes(chunk))) continue;
    for (at = std::max(at, chunk - ChunkFilter::kLead); at < chunkEnd && at + kWord <= range.end; at++) {
      followEachForm(marker, at);
    }
  }
}

}  // namespace mpatrol
