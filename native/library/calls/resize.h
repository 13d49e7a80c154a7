#pragma once

#include "allocator/making.h"
#include "library/call.h"

namespace mpatrol::library {

// realloc and its kin. The attribution is that of `attributeCall`.
void* serveResize(Call& call, const Attribution& attribution, void* pointer);

}  // namespace mpatrol::library
