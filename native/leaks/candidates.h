// The live blocks and handles that a leak check is about.
#pragma once

#include "heap/internal_vector.h"
#include "heap/span.h"

namespace mpatrol {

enum class Fate : uint8_t {
  Unreached,
  Retained,
  Lost,
  Held,  // lost, and pointed to by another lost block
};

struct Candidate {
  Block* block;
  Fate fate;
  uint32_t holder;  // for Held: the index of the Lost candidate at the head of the chain
  // Copied, since the block's record changes once other threads run again.
  Event event;
  size_t size;
  SiteId site;
  uint32_t call;
  Kind kind;
  bool handle;
};

// Adds what was made after `since` and no later than `until`, and has not been judged.
void listCandidates(Event since, Event until, InternalVector<Candidate>& candidates);
size_t countCandidates(Event since);

// Leaves judged candidates out of later checks, if they are still the same live blocks.
void dismiss(const InternalVector<Candidate>& candidates, bool retainedToo);

}  // namespace mpatrol
