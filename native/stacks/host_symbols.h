#pragma once

#include "stacks/modules.h"

namespace mpatrol {

struct HostSymbol {
  const char* name;  // of the nearest exported function at or before the address; empty if there is none
  bool contains;     // false inside a function that is not exported
};

// Sorts the host's exported functions. Until then, none is found.
void indexHostSymbols();

// Calls `visit(module, symbol)` for each function that the host exports.
template <typename Visit>
void forEachHostFunction(Visit&& visit) {
  forEachLoadedModule(Owner::Host, [&](const Module& module) {
    forEachSymbol(module, [&](const Symbol& symbol) {
      if (symbol.function) visit(module, symbol);
    });
  });
}

// Takes no lock.
HostSymbol hostSymbolAt(const Module& module, Address pc);

// Whether code of the host only works for its caller: a C library that the host exports, such as OpenSSL, zlib or
// libuv, or a template of the C++ library, whose copy in the host takes the place of an addon's own.
bool servesItsCaller(const HostSymbol& symbol);

}  // namespace mpatrol
