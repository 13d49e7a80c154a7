// The heap as the manual sees it: allocated blocks, freed ones, and free memory between them. It needs the lock.
#pragma once

#include "heap/internal_vector.h"
#include "library/blocks/leak_table.h"
#include "library/blocks/record.h"

namespace mpatrol::library {

struct Region {
  Range range;
  Status status;
  Slot slot;  // none for free memory
};

// In the order of their addresses. Blocks that the library has not seen made are left out.
void listRegions(InternalVector<Region>& regions);

// The free memory around `address`; empty if it is not free.
Range freeRangeAt(Address address);

Tally tallyFree();

}  // namespace mpatrol::library
