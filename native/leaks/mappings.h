// The memory of the process that lies outside the heap.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

struct Mapping {
  enum Use : uint8_t {
    kData,
    kCode,
    kClosed,  // not readable, or a file's and not writable: it matters only where it has been written before
  };

  Range range;
  Use use;
  bool shared;
};

// Adds the mappings that may hold a pointer, in ascending order. Returns false if /proc cannot be read.
bool listMappings(InternalVector<Mapping>& mappings);

// Tells pages that were ever written from those that need no reading.
class Residency {
 public:
  Residency();
  ~Residency();
  Residency(const Residency&) = delete;
  Residency& operator=(const Residency&) = delete;

  // Where the kernel does not tell, every page counts as used.
  bool isKnown() const { return descriptor_ >= 0; }

  // The first stretch of `range` that is in memory or in swap; empty at the end. With `privateOnly`, pages that are
  // still a file's do not count.
  Range firstUsed(Range range, bool privateOnly = false);

 private:
  bool isUsed(size_t page, size_t lastPage, bool privateOnly);

  static constexpr size_t kWindow = 2048;

  int descriptor_;
  size_t firstPage_ = 0;
  size_t pages_ = 0;
  uint64_t entries_[kWindow];
};

// Reads pages that the program has closed, without opening them.
class ClosedPages {
 public:
  ClosedPages() = default;
  ~ClosedPages();
  ClosedPages(const ClosedPages&) = delete;
  ClosedPages& operator=(const ClosedPages&) = delete;

  // Where the copy lies, until the next call. `range` is little more than a page long, and what is not there is left
  // off.
  Range copy(Range range);

 private:
  int descriptor_ = -1;
  Range memory_;
};

}  // namespace mpatrol
