#pragma once

#include "stacks/modules.h"

namespace mpatrol {

struct NodeSymbol {
  const char* name;  // of the nearest exported function at or before the address; empty if there is none
  bool contains;     // false inside a function that is not exported
};

// Sorts Node's exported functions. Until then, none is found.
void indexNodeSymbols();

// Calls `visit(module, symbol)` for each function that Node exports.
template <typename Visit>
void forEachNodeFunction(Visit&& visit) {
  forEachLoadedModule(Owner::Node, [&](const Module& module) {
    forEachSymbol(module, [&](const Symbol& symbol) {
      if (symbol.function) visit(module, symbol);
    });
  });
}

// Takes no lock.
NodeSymbol nodeSymbolAt(const Module& module, Address pc);

// Whether code of Node only works for its caller: a C library that Node exports, such as OpenSSL, zlib or
// libuv, or a template of the C++ library, whose copy in Node takes the place of an addon's own.
bool servesItsCaller(const NodeSymbol& symbol);

}  // namespace mpatrol
