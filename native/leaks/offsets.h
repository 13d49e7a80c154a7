// Structures that can be moved or mapped from a file, such as fontconfig's, hold distances in place of pointers.
#pragma once

#include "heap/block.h"

namespace mpatrol {

// Whether `distance`, which leads from `holder` to the very start of another block, does so by design. A size or a mask
// may lead to a neighbour by chance, so such a number counts only in a binary that has shown an unmistakable offset.
bool isMeantAsOffset(const Block& holder, Address distance);

}  // namespace mpatrol
