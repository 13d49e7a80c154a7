// A std::vector keeps the bits of the elements that it has erased, and a pointer among them would hide a leak.
#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// Finds what look like vectors in owned memory: three words that give the start of a block from `operator new`, a
// place inside it, and its end. Such a block has the flag kVectorStorage for as long as those words are the only
// pointers to it that the scan has met.
class SpareCapacity final : public Rule {
 public:
  ~SpareCapacity();

  bool begin(Marker& marker, Pass pass) override;

  void enterBlock(Marker& /*marker*/, Source& source, Range& contents) override {
    if (source.block->has(kVectorStorage)) contents.end = vectorOf(*source.block).used;
  }

  bool allows(Marker& marker, const Pointer& pointer) override {
    if (MP_UNLIKELY(pointer.target.has(kVectorStorage))) notePointer(marker, pointer);
    return true;
  }

 private:
  struct Vector {
    Block* storage;
    Address used;
    Address fields;
  };

  void search(Range range);
  void notePointer(Marker& marker, const Pointer& pointer) const;
  const Vector& vectorOf(const Block& storage) const;

  ScratchVector<Vector> vectors_;
};

}  // namespace mpatrol
