// The live blocks and handles that a leak check is about.
#pragma once

#include "heap/internal_vector.h"
#include "heap/span.h"
#include "leaks/reach.h"

namespace mpatrol {

enum class LeakState : uint8_t {
  Unreached,
  Retained,
  Lost,
  Held,  // lost, and pointed to by another lost block
};

struct Candidate {
  Block* block;
  LeakState state;
  uint32_t holder;  // for Held: the index of the Lost candidate at the head of the chain
  Reach reach;      // for Retained
  uint32_t keeper;  // for one that an earlier file has kept: that file's number, from 1
  // Copied, since the block's record changes once other threads run again.
  Event event;
  size_t size;
  SiteId site;
  uint32_t call;
  Kind kind;
  bool handle;
};

// What a scan is about.
struct Scope {
  Event since;
  Event until;
  const InternalVector<Candidate>* kept = nullptr;  // candidates of an earlier scan, to be judged again
};

// Adds what was made after `since` and no later than `until`, and what is left of `kept`, unless it has been dismissed.
void listCandidates(const Scope& scope, InternalVector<Candidate>& candidates);
size_t countCandidates(Event since);

// Leaves judged candidates out of later checks, if they are still the same live blocks.
void dismiss(const InternalVector<Candidate>& candidates, bool retainedToo);

// Leads from a block to its candidate. While it exists, those blocks have the flag kCandidate.
class CandidateIndex {
 public:
  explicit CandidateIndex(const InternalVector<Candidate>& candidates);
  ~CandidateIndex();
  CandidateIndex(const CandidateIndex&) = delete;
  CandidateIndex& operator=(const CandidateIndex&) = delete;

  // For a block with that flag.
  uint32_t of(const Block& block) const { return entryOf(block) - 1; }

 private:
  uint32_t& entryOf(const Block& block) const;

  const InternalVector<Candidate>& candidates_;
  // A hash table that is at most half full. An entry is a candidate's index plus 1, or 0.
  unsigned bits_ = 1;
  Range table_;
};

}  // namespace mpatrol
