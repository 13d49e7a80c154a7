#pragma once

#include "allocator/making.h"
#include "library/call.h"

namespace mpatrol::library {

// malloc and its kin. The attribution is that of `attributeCall`.
void* serveAllocation(Call& call, const Attribution& attribution);
// The same without the prologue and the epilogue.
void* makeFor(Call& call, const Attribution& attribution);

// strdup and its kin.
char* serveCopy(Call& call, const char* text, size_t limit);

}  // namespace mpatrol::library
