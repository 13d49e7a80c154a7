#pragma once

#include "stacks/modules.h"

namespace mpatrol {

struct HostSymbol {
  const char* name;  // of the nearest exported function at or before the address; empty if there is none
  bool contains;     // false inside a function that is not exported
};

// Sorts the host's exported functions. Until then, none is found.
void indexHostSymbols();

// Takes no lock.
HostSymbol hostSymbolAt(const Module& module, Address pc);

// Whether code of the host only works for its caller: a C library that the host exports, such as OpenSSL, zlib or
// libuv, or a template of the C++ library, whose copy in the host takes the place of an addon's own.
bool servesItsCaller(const HostSymbol& symbol);

// Whether the function is one through which V8 or Node runs the finalizers of collected objects.
bool runsFinalizers(const HostSymbol& symbol);

bool loadsAddons(const HostSymbol& symbol);
bool isEngine(const HostSymbol& symbol);

}  // namespace mpatrol
