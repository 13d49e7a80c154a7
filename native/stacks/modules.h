// The binaries of the process, and whose they are.
#pragma once

#include <atomic>

#include "platform/loader.h"

namespace mpatrol {

enum class Owner : uint8_t {
  Node,    // the executable and what it was linked with
  System,  // libc, the C++ runtime and their plug-ins
  Loader,
  Core,
  Addon,  // loaded later; in a plain program, also the program itself
  Tooling,
};

// A record outlives dlclose(), so that older stacks can still be read.
struct Module : Binary {
  std::atomic<Owner> owner;
  std::atomic<bool> viewsForeignMemory;
  uint32_t firstGeneration;
  std::atomic<uint32_t> lastGeneration;
  uint32_t lastSeen;
  Module* older;

  bool loaded() const { return lastGeneration.load(std::memory_order_relaxed) == UINT32_MAX; }
};

// Rises whenever a module is unloaded, after which its addresses may mean something else.
extern std::atomic<uint32_t> moduleGeneration;
// Set whenever the loader allocates or frees, which every dlopen() and dlclose() does.
extern std::atomic<bool> modulesStale;
extern std::atomic<bool> anyAddon;
// Node's main binary, for a test that costs one comparison.
extern Range nodeCode;
// Empty until the modules are first read.
extern Range coreCode;

// For `withLoaderLocked`, with the counts that it gives. Returns whether anything has changed.
bool rereadModules(LoaderCounts counts);

// Says whose the modules are that turn up from now on.
void setOwnerOfNewModules(Owner owner);

Module* newestModule();

template <typename Visit>
void forEachLoadedModule(Owner owner, Visit&& visit) {
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->loaded() && module->owner == owner) visit(*module);
  }
}

// Calls `visit(module, symbol)` for each function that Node exports.
template <typename Visit>
void forEachNodeFunction(Visit&& visit) {
  forEachLoadedModule(Owner::Node, [&](const Module& module) {
    forEachSymbol(module, [&](const Symbol& symbol) {
      if (symbol.function) visit(module, symbol);
    });
  });
}

Module* moduleAt(Address address, uint32_t generation = moduleGeneration.load(std::memory_order_relaxed));

}  // namespace mpatrol
