// A std::vector keeps the bits of the elements that it has erased, and a pointer among them would hide a leak.
#pragma once

#include "heap/internal_vector.h"
#include "threads/thread.h"

namespace mpatrol {

// Finds what look like vectors in owned memory: three words that give the start of a block from `operator new`, a
// place inside it, and its end. Such a block has the flag kVectorStorage for as long as those words are the only
// pointers to it that the scan has met. The world must be stopped.
class SpareCapacity {
 public:
  explicit SpareCapacity(Thread& thread);
  ~SpareCapacity();
  SpareCapacity(const SpareCapacity&) = delete;
  SpareCapacity& operator=(const SpareCapacity&) = delete;

  // Covers every flagged block.
  Range bounds() const;
  Address endOfElements(const Block& storage) const { return vectorOf(storage).used; }

  // Takes note of a pointer into a flagged block. If it lies outside the vector, the block may be something else,
  // such as a deque's node or an arena, and the part that must be read after all is returned.
  Range notePointer(Block& storage, Address location) const;

 private:
  struct Vector {
    Block* storage;
    Address used;
    Address fields;
  };

  void search(Range range);
  const Vector& vectorOf(const Block& storage) const;

  ScratchVector<Vector> vectors_;
};

}  // namespace mpatrol
