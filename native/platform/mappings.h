// Where the process has memory, and what the kernel holds for it.
#pragma once

#include "platform/address.h"
#include "platform/compiler.h"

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

// Visits the mappings that may hold a pointer, in ascending order. Returns false if they cannot be listed.
bool forEachMapping(Visitor<const Mapping&> visit);
// Visits the words that the kernel keeps to hand back later, such as an event loop's only pointer to a connection.
void forEachKernelPointer(Visitor<Address> visit);

// How much of `range` is in memory. It skips what was never touched quickly, so it suits a large reservation.
size_t residentBytes(Range range);

// Tells pages that were ever written from those that need no reading.
class Residency : NotCopied {
 public:
  Residency();
  ~Residency();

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
class ClosedPages : NotCopied {
 public:
  ~ClosedPages();

  // Returns how many bytes it has copied: what is not there is left off.
  size_t copy(Range range, Address target);

 private:
  int descriptor_ = -1;
};

}  // namespace mpatrol
