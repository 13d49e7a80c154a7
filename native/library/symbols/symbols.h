// Names and lines for code addresses, from the files of the loaded binaries. All of it needs the lock.
#pragma once

#include "heap/internal_vector.h"
#include "stacks/modules.h"

namespace mpatrol::library {

struct Function {
  const char* name;      // demangled where the process has the C++ library; null if the binary has no symbol for it
  const Module* module;  // null outside every binary
  Address start;
  size_t size;
};

Function functionAt(Address pc, uint32_t generation = moduleGeneration);

// The file from which a module's symbols are read.
const char* pathOf(const Module& module);
Range bytesOf(const Module& module);
// In the order of their addresses.
const InternalVector<Symbol>& symbolsOf(const Module& module);
// Of all loaded binaries.
size_t countSymbols();

struct SourceLine {
  const char* file;  // null where it is not known
  unsigned long line;
};

// Asks addr2line, once for each address.
SourceLine lineIn(const Module& module, Address pc);
// The same, but only under USEDEBUG.
SourceLine lineAt(Address pc, uint32_t generation = moduleGeneration);

}  // namespace mpatrol::library
