// Allocations and frees, summed for each position in the source. It needs the lock.
#pragma once

#include "heap/block.h"
#include "heap/hash_table.h"

namespace mpatrol::library {

// A file and a line; a function and 0; null and a code address; or null and 0 where nothing is known.
struct Location {
  const char* name;  // interned
  unsigned long number;
};

struct LeakEntry {
  Location location;
  Tally allocated{};
  Tally freed{};

  uint64_t hash() const { return mix(addressOf(location.name), location.number); }
  bool sameKey(const LeakEntry& other) const {
    return location.name == other.location.name && location.number == other.location.number;
  }
};

class LeakTable {
 public:
  void addAllocation(Location location, size_t size) { entries_.findOrAdd({location}).allocated.add(size); }

  // Returns false where nothing was allocated at that location.
  bool addRelease(Location location, size_t size) {
    LeakEntry* entry = entries_.find({location});
    if (entry == nullptr) return false;
    entry->freed = {std::min(entry->freed.count + 1, entry->allocated.count),
                    entry->freed.bytes + std::min(size, entry->allocated.bytes - entry->freed.bytes)};
    return true;
  }

  void clear() {
    entries_.clear();
    clearings_++;
  }

  // Tells the blocks of this table from those that a clearing has dropped. It is never 0.
  uint32_t round() const { return clearings_ + 1; }
  const HashTable<LeakEntry>& entries() const { return entries_; }

  bool collecting = false;

 private:
  HashTable<LeakEntry> entries_;
  uint32_t clearings_ = 0;
};

inline LeakTable leakTable;

}  // namespace mpatrol::library
