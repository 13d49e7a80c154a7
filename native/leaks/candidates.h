// The live blocks and handles that a leak check is about.
#pragma once

#include "heap/internal_vector.h"
#include "heap/span.h"
#include "leaks/reach.h"
#include "leaks/wrappers.h"

namespace mpatrol {

enum class LeakState : uint8_t {
  Unreached,
  Retained,
  Lost,
  Held,  // lost, and pointed to by another lost block
};

constexpr uint32_t kNoHolder = UINT32_MAX;

struct Candidate {
  Block* block;
  Reach reach;  // for Retained
  // For Held, the index of the Lost candidate at the head of the chain. For Retained, the candidate or the wrapper that
  // points to it, numbered as in a `Link`, or kNoHolder.
  uint32_t holder;
  uint32_t keeper;  // for one that an earlier file has kept: that file's number, from 1
  // Copied, since the block's record changes once other threads run again.
  Event event;
  size_t size;
  SiteId site;
  uint32_t call;
  Kind kind;
  bool handle;

  LeakState state = LeakState::Unreached;
  bool closesCycle = false;
};

inline bool isStillTheSame(const Candidate& candidate) {
  return candidate.block->event == candidate.event && candidate.block->site == candidate.site;
}

// What a scan is about.
struct Scope {
  Event since;
  Event until;
  const InternalVector<Candidate>* kept = nullptr;  // candidates of an earlier scan, to be judged again
  const InternalVector<CyclePart>* cycles = nullptr;
  Census* census = nullptr;
  bool withUnjudged = false;  // also what was made while loading, or has been judged retained
};

// Adds what was made after `since` and no later than `until`, and what is left of `kept`, unless it has been dismissed.
void listCandidates(const Scope& scope, InternalVector<Candidate>& candidates);
size_t countCandidates(Event since, bool withProxies);
// Those that may keep an object alive. A wrapper's reference to itself is weak by the time that its finalizer runs.
size_t countHoldingHandles();

// Leaves judged candidates out of later checks, if they are still the same live blocks.
void dismiss(const InternalVector<Candidate>& candidates, bool retainedToo);

// Leads from a block to the index of its candidate.
class CandidateIndex : NotCopied {
 public:
  explicit CandidateIndex(const InternalVector<Candidate>& candidates);
  ~CandidateIndex() { unmapInternal(table_); }

  // For the block of a candidate.
  uint32_t of(const Block& block) const { return entryOf(block); }

 private:
  // Neighbouring blocks are often reached one after the other, so each run of records shares one entry of a hash table.
  struct Run {
    static constexpr size_t kBlocks = 30;

    size_t number;  // 0 while the entry is free
    uint32_t indexes[kBlocks];
  };

  static size_t numberOf(const Block& block) { return addressOf(&block) / sizeof block; }
  uint32_t& entryOf(const Block& block) const;

  size_t capacity_ = 1;
  Range table_;
};

}  // namespace mpatrol
