#pragma once

#include "stacks/modules.h"

namespace mpatrol::library {

struct SourceLine {
  const char* file;  // null where it is not known
  unsigned long line;
};

// Asks addr2line, once for each address. It needs the lock.
SourceLine lineIn(const Module& module, Address pc);
// The same, but only under USEDEBUG.
SourceLine lineAt(Address pc, uint32_t generation = moduleGeneration);

}  // namespace mpatrol::library
