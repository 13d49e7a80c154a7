// Follows pointers to the candidates. The world must be stopped.
#pragma once

#include "leaks/disguises.h"
#include "leaks/offsets.h"
#include "leaks/spare_capacity.h"
#include "platform/mappings.h"

namespace mpatrol {

class Marker {
 public:
  Marker(Thread& thread, InternalVector<Candidate>& candidates);
  ~Marker();
  Marker(const Marker&) = delete;
  Marker& operator=(const Marker&) = delete;

  size_t unreached() const { return unreached_; }
  // Covers every candidate.
  Range bounds() const { return bounds_; }

  // Ranges that hold only dead values. They may overlap, and must be set before the first root.
  void setHoles(InternalVector<Range>& holes);

  // At first only aligned pointers count, and outside the heap also doubles. These add the other rules.
  void seeDisguises() { seesDisguises_ = true; }
  void seeOffsets(const OffsetFields& fields) { offsets_ = &fields; }

  // Marks as Retained all that can be reached from these.
  void addRoot(Range range, Root root);
  void addRootBlock(const Block& block, Root root);
  void addClosedRoot(const Mapping& mapping);
  void keep(Candidate& candidate);

  // Sorts what is still unreached into Lost and Held.
  void classifyTheRest();

 private:
  static bool addonsWriteTo(const Block& block) { return block.has(kOwned | kForeign) || block.kind == Kind::Buffer; }

  // What is being read.
  struct Source {
    Root root;
    // The host links to every handle that it has made, so its memory keeps blocks alive but not handles.
    bool reachesHandles;
    const Block* block;
    Address moved;  // from a copy to its original

    bool isAnAddons() const { return block == nullptr ? root == Root::Static : addonsWriteTo(*block); }
  };

  struct Capacity {
    Range range;
    Root root;
  };

  void read(Range range);
  void readResident(Range range);
  void readPiece(Range range);
  void readWords(Range range);
  void readBytes(Range range);
  void readOffsets(Range range);
  void readBlock(const Block& block, Root root);
  void follow(Address value, Address place, Rule rule);
  void reach(uint32_t index, const Reach& how);
  void drain();

  static constexpr uint32_t kNoHolder = UINT32_MAX;

  Thread& thread_;
  InternalVector<Candidate>& candidates_;
  ScratchVector<uint32_t> pending_;
  SpareCapacity spareCapacity_;
  ScratchVector<Capacity> pendingCapacity_;
  Source source_{};
  bool seesDisguises_ = false;
  const OffsetFields* offsets_ = nullptr;
  const InternalVector<Range>* holes_ = nullptr;
  Residency residency_;
  ClosedPages closedPages_;
  Range copy_;
  Range bounds_;
  size_t unreached_;
  uint32_t holder_ = kNoHolder;
};

}  // namespace mpatrol
