#include "stacks/modules.h"

#include <climits>
#include <cstring>

#include "heap/internal_memory.h"
#include "heap/policy.h"
#include "platform/files.h"

namespace mpatrol {

std::atomic<uint32_t> moduleGeneration;
std::atomic<bool> modulesStale{true};
std::atomic<bool> anyAddon;
Range nodeCode;
Range coreCode;

namespace {

std::atomic<Module*> newest;
std::atomic<Owner> ownerOfNewModules{Owner::Addon};

// Guarded by the loader's lock, against which no lock of ours can deadlock.
uint32_t readings;
uint64_t changesSeen;

Owner ownerOf(const Module& module) {
  if (module.range.contains(addressOf(&newest))) return Owner::Core;
  if (isLoader(module)) return Owner::Loader;
  if (isSystemLibrary(module)) return Owner::System;
  return !policy.ownsEveryBlock && readings == 1 ? Owner::Node : ownerOfNewModules.load();
}

const char* keepPath(const char* name) {
  char resolved[PATH_MAX];
  if (*name == '\0' && readProgramPath(resolved, sizeof resolved)) name = resolved;
  return keepCopy(name);
}

void addModule(const Binary& binary) {
  auto* module = static_cast<Module*>(keepForever(sizeof(Module)));
  if (module == nullptr) dieOfExhaustion();
  static_cast<Binary&>(*module) = binary;
  module->path = keepPath(binary.path);
  module->owner = ownerOf(*module);
  module->firstGeneration = moduleGeneration;
  module->lastGeneration = UINT32_MAX;
  module->lastSeen = readings;
  module->older = newestModule();
  if (module->owner == Owner::Node && module->range.size() > nodeCode.size()) nodeCode = module->range;
  if (module->owner == Owner::Core) coreCode = module->range;
  if (module->owner == Owner::Addon) anyAddon = true;
  newest.store(module, std::memory_order_release);
}

Module* recordOf(const Binary& binary) {
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    const bool sameName = *binary.path == '\0' || strcmp(binary.path, module->path) == 0;
    if (module->loaded() && module->base == binary.base && sameName) return module;
  }
  return nullptr;
}

void retireUnseen() {
  const uint32_t generation = moduleGeneration;
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    if (!module->loaded() || module->lastSeen == readings) continue;
    module->lastGeneration = generation;
    moduleGeneration = generation + 1;
  }
}

}  // namespace

bool rereadModules(uint64_t changes) {
  if (changes == changesSeen) return false;
  changesSeen = changes;
  readings++;
  forEachBinary([](const Binary& binary) {
    if (Module* module = recordOf(binary)) module->lastSeen = readings;
  });
  retireUnseen();
  forEachBinary([](const Binary& binary) {
    if (recordOf(binary) == nullptr) addModule(binary);
  });
  return true;
}

void setOwnerOfNewModules(Owner owner) { ownerOfNewModules = owner; }

Module* newestModule() { return newest.load(std::memory_order_acquire); }

Module* moduleAt(Address address, uint32_t generation) {
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    const bool existed = module->firstGeneration <= generation && generation <= module->lastGeneration;
    if (existed && module->range.contains(address)) return module;
  }
  return nullptr;
}

}  // namespace mpatrol
