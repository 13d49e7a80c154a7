// Follows pointers to the candidates. It is told where to start and what a pointer is. The world must be stopped.
#pragma once

#include "heap/page_map.h"
#include "leaks/candidates.h"
#include "leaks/memory_reader.h"
#include "leaks/rules/rule.h"

namespace mpatrol {

class Marker : NotCopied {
 public:
  // While it exists, the candidates' blocks have the flag kCandidate.
  Marker(InternalVector<Candidate>& candidates, MemoryReader& memory, Rule& rules, Census* census);
  ~Marker();

  // For the roots. Each marks as Retained all that can be reached from there. The first returns false if a page of the
  // range could not be read.
  bool addRoot(Range range, const Source& source);
  void addRootBlock(const Block& block, Root root);
  void keep(const Block& candidate, Root root);
  bool hasReachedAll() const { return unreached_ == 0; }

  // For a census, after all roots: marks what is left of all that wrappers hold, and records its links.
  void addWrappers();

  // Before any root: makes the reference Lost, whatever points to it.
  void condemn(const CyclePart& part);
  // After all roots: makes what only that data leads to Held by the reference.
  void addToCycle(const CyclePart& part);
  // Sorts what is still unreached into Lost and Held.
  void classifyTheRest();

  // For the rules.
  const Source& source() const { return source_; }
  const Census* census() const { return census_; }
  bool isReadingCopy() const { return moved_ != 0; }
  // Covers every candidate, and all that is watched.
  Range bounds() const { return bounds_; }
  bool isUnreached(const Block& block) const {
    return block.has(kCandidate) && candidates_[index_.of(block)].state == LeakState::Unreached;
  }
  // From now on the rules are also asked about pointers to the blocks in `range` that have the flag.
  void watch(BlockFlag flag, Range range);
  // Has a range read as part of the current root.
  void readLater(Range range, const Source& source) { pendingRanges_.push({range, source, reading_}); }

  MP_INLINE void follow(Address value, Address where, RuleName rule) {
    if (MP_LIKELY(!bounds_.contains(value))) return;
    Block* block = slotAt(value).block;
    if (block == nullptr || !block->has(watched_) || !surroundingsOf(*block).contains(value)) return;
    consider({source_, *block, value, where + moved_, rule});
  }

 private:
  struct PendingRange {
    Range range;
    Source source;
    uint32_t reading;
  };

  // A pointer just outside a block keeps it too, as one past its end does, or one to element 0 of an array that starts
  // at 1.
  static Range surroundingsOf(const Block& block) { return {block.address - 16, block.end() + 16}; }

  bool read(Range range, const Source& source);
  void readBlock(const Block& block, Root root);
  void consider(const Pointer& pointer);
  void reach(const Block& block, const Reach& how);
  void drain();
  Candidate* candidateAt(Address address) const;

  InternalVector<Candidate>& candidates_;
  CandidateIndex index_;
  MemoryReader& memory_;
  Rule& rules_;
  Census* census_;
  ScratchVector<uint32_t> pending_;
  ScratchVector<PendingRange> pendingRanges_;
  Source source_{};
  Address moved_ = 0;
  Range bounds_{UINTPTR_MAX, 0};
  uint16_t watched_ = 0;
  size_t unreached_;
  uint32_t holder_ = kNoHolder;
  uint32_t reading_ = kNoHolder;  // the candidate or the wrapper whose pointers are being followed
};

}  // namespace mpatrol
