// Most of a large range, such as V8's heap, holds nothing like the address of a candidate in any form.
#pragma once

#include "leaks/rules/disguises.h"

namespace mpatrol {

// `Words` and `Disguises`, on those parts of a range that pass the filter. What is blank is read in one pass only.
class Sieve final : public Rule {
 public:
  bool begin(Marker& marker, Pass pass) override;

  void read(Marker& marker, Range range) override {
    // The address of a copy tells nothing in the next pass, and the kernel's words are one too.
    const bool isCopy = marker.isReadingCopy() || marker.source().root == Root::Kernel;
    if (range.size() < kWorthSifting || isCopy) return readPart(marker, range);
    sift(marker, range);
  }

  bool allows(Marker& marker, const Pointer& pointer) override { return disguises_.allows(marker, pointer); }

 private:
  static constexpr size_t kStretch = 1 * kKiB;
  static constexpr size_t kWorthSifting = 4 * kStretch;

  void readPart(Marker& marker, Range part) {
    words_.read(marker, part);
    disguises_.read(marker, part);
  }

  void sift(Marker& marker, Range range);

  Words words_;
  Disguises disguises_;
  Pass pass_ = Pass::Words;
  ScratchVector<Range> blanks_;  // as the first pass has found them
};

}  // namespace mpatrol
