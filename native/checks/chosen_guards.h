// In a guarded run, the worker chooses where blocks and Buffers lie and what new blocks hold.
#pragma once

#include "heap/placement.h"
#include "stacks/sites.h"

namespace mpatrol {

// Unlike a site's id, this is the same in another process. It fits a double.
uint64_t keyOf(const Site& site);

struct Choice {
  enum Subject : uint8_t { kSite, kBuffer };

  Subject subject;
  uint64_t key;  // a site's, or a Buffer's size
  GuardedEnd end;
};

// For all that has no choice of its own. From the first call on, nothing is sampled.
void chooseForAll(GuardedEnd end, Pattern fill);
// Only before the first owned block is made.
void chooseFor(const Choice& choice);

// `site` is null for a Buffer.
GuardedEnd chosenEnd(const Site* site, size_t size, size_t alignmentAsked, bool loading);
// A site that has a choice of its own keeps the usual fill.
Pattern chosenFill(const Site& site);
bool hasOwnChoice(const Block& block);

}  // namespace mpatrol
