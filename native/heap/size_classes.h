// Slots grow by 16 bytes up to 256, and from there by a quarter of a power of two.
#pragma once

#include <algorithm>

#include "platform/address.h"

namespace mpatrol {

constexpr size_t kSlotAlignment = 16;
constexpr size_t kLargestSlot = 320 * kKiB;

constexpr size_t sizeClassOf(size_t bytes) {
  const size_t last = bytes - 1;
  if (last < 256) return last / kSlotAlignment;
  const auto power = static_cast<size_t>(63 - __builtin_clzl(last));
  return 16 + (power - 8) * 4 + (last >> (power - 2)) % 4;
}

constexpr size_t slotSizeOf(size_t sizeClass) {
  if (sizeClass < 16) return (sizeClass + 1) * kSlotAlignment;
  return (5 + sizeClass % 4) << (sizeClass / 4 + 2);
}

constexpr size_t kSizeClasses = sizeClassOf(kLargestSlot) + 1;
static_assert(slotSizeOf(kSizeClasses - 1) == kLargestSlot);

// How many slots move between a thread and a shared list under one lock.
inline uint32_t batchOf(size_t sizeClass) {
  struct Table {
    uint8_t of[kSizeClasses];
  };
  static constexpr Table kBatches = [] {
    Table table{};
    for (size_t index = 0; index < kSizeClasses; index++) {
      table.of[index] = static_cast<uint8_t>(std::clamp<size_t>(16 * kKiB / slotSizeOf(index), 1, 32));
    }
    return table;
  }();
  return kBatches.of[sizeClass];
}

}  // namespace mpatrol
