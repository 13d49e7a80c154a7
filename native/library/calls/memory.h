// The memory operations.
#pragma once

#include "library/call.h"

namespace mpatrol::library {

struct Operands {
  const void* first;   // what is written, if anything is
  const void* second;  // unused by memset, bzero and memchr
  size_t size;
  size_t secondSize;
  int byte;
};

// For a call through mpatrol.h. Counts, logs and checks the operation, and returns how many bytes of it to do.
size_t admit(__mp_alloctype type, const Registers& wrapper, const __mp_source& source, const Operands& operands);

}  // namespace mpatrol::library
