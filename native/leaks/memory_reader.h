#pragma once

#include "heap/internal_vector.h"
#include "platform/mappings.h"
#include "threads/thread.h"

namespace mpatrol {

// Reads any range of memory, safely, and leaves out what can hold no live pointer.
class MemoryReader : NotCopied {
 public:
  // Asking the kernel which pages were ever written pays only for a range this long.
  static constexpr size_t kWorthAsking = 256 * kKiB;

  // The holes hold only dead values. They may overlap.
  MemoryReader(Thread& thread, InternalVector<Range>& holes);
  ~MemoryReader() { unmapInternal(copy_); }

  // Calls `visit(piece, moved)`, which must hold no lock, and may be cut short and called again. A piece of a closed
  // page is a copy, and `moved` the distance from it to the original. Returns false if a page could not be read.
  bool read(Range range, Visitor<Range, Address> visit);

  Residency& residency() { return residency_; }

 private:
  bool readByPages(Range range, Visitor<Range, Address> visit);

  Thread& thread_;
  const InternalVector<Range>& holes_;
  Residency residency_;
  ClosedPages closedPages_;
  Range copy_;
};

}  // namespace mpatrol
