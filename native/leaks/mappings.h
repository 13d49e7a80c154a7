// The memory of the process that lies outside the heap.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// Adds the mappings that may hold a pointer, in ascending order. Returns false if /proc cannot be read.
bool listMappings(InternalVector<Range>& mappings);

// Tells pages that were ever written from those that need no reading.
class Residency {
 public:
  Residency();
  ~Residency();
  Residency(const Residency&) = delete;
  Residency& operator=(const Residency&) = delete;

  // The first stretch of `range` that is in memory or in swap; empty at the end.
  Range firstUsed(Range range);

 private:
  bool isUsed(size_t page, size_t lastPage);

  static constexpr size_t kWindow = 2048;

  int descriptor_;
  size_t firstPage_ = 0;
  size_t pages_ = 0;
  uint64_t entries_[kWindow];
};

}  // namespace mpatrol
