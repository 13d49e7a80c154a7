// Follows pointers to the candidates. The world must be stopped.
#pragma once

#include "heap/page_map.h"
#include "leaks/candidates.h"
#include "leaks/mappings.h"
#include "leaks/spare_capacity.h"
#include "threads/thread.h"

namespace mpatrol {

// How a range of memory is read.
enum class Reading : uint8_t {
  Host,     // the host's own memory, which keeps blocks alive but not handles: it links to every handle it has made
  Words,    // aligned pointers
  Numbers,  // those, and addresses stored as doubles
  Loose,    // those at any offset, with tags in their top bits, or as distances
};

class Marker {
 public:
  Marker(Thread& thread, InternalVector<Candidate>& candidates);
  ~Marker();
  Marker(const Marker&) = delete;
  Marker& operator=(const Marker&) = delete;

  size_t unreached() const { return unreached_; }
  bool isCandidate(const Block& block) const { return block.has(kCandidate); }
  bool isUnreached(const Block& block) const {
    return isCandidate(block) && candidates_[block.freeSite].fate == Fate::Unreached;
  }

  // Ranges that hold only dead values. They may overlap, and must be set before the first root.
  void setHoles(InternalVector<Range>& holes);

  // Marks as Retained all that can be reached from these.
  void addRoot(Range range, Reading reading);
  void addRootBlock(const Span& span, const Block& block, Reading reading);
  void keep(Candidate& candidate);

  // Sorts what is still unreached into Lost and Held.
  void classifyTheRest();

 private:
  void read(Range range, Reading reading);
  void readResident(Range range, Reading reading);
  void readPiece(Range range, Reading reading);
  void readBlock(const Span& span, const Block& block, Reading reading);
  void follow(Address value, Address location, bool reachesHandles);
  void followOffset(Address base, Address distance);
  void reach(uint32_t index);
  void drain(Reading reading = Reading::Words);

  static constexpr uint32_t kNoHolder = UINT32_MAX;

  Thread& thread_;
  InternalVector<Candidate>& candidates_;
  ScratchVector<uint32_t> pending_;
  SpareCapacity spareCapacity_;
  ScratchVector<Range> pendingCapacity_;
  const Block* blockBeingRead_ = nullptr;
  const InternalVector<Range>* holes_ = nullptr;
  Residency residency_;
  Range bounds_;
  size_t unreached_;
  uint32_t holder_ = kNoHolder;
};

}  // namespace mpatrol
