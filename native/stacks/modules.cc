#include "stacks/modules.h"

#include <algorithm>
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
LoaderCounts countsSeen;

// A hash table from a stretch of addresses to the modules that have lain there, newest first. It only grows, so to read
// it takes no lock.
struct Tenant {
  Module* module;
  const Tenant* older;
};

constexpr size_t kStretch = 256 * kKiB;
constexpr size_t kBuckets = 2048;
std::atomic<const Tenant*> tenants[kBuckets];

std::atomic<const Tenant*>& tenantsAt(Address address) { return tenants[address / kStretch % kBuckets]; }

void addTenant(Module& module) {
  const Address first = alignDown(module.range.begin, kStretch);
  const size_t count = std::min((alignUp(module.range.end, kStretch) - first) / kStretch, kBuckets);
  auto* added = static_cast<Tenant*>(keepForever(count * sizeof(Tenant)));
  if (added == nullptr) dieOfExhaustion();
  for (size_t index = 0; index < count; index++) {
    std::atomic<const Tenant*>& bucket = tenantsAt(first + index * kStretch);
    added[index] = {&module, bucket.load(std::memory_order_relaxed)};
    bucket.store(&added[index], std::memory_order_release);
  }
}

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
  addTenant(*module);
  newest.store(module, std::memory_order_release);
}

bool isRecordOf(const Module& module, const Binary& binary) {
  return module.base == binary.base && (*binary.path == '\0' || strcmp(binary.path, module.path) == 0);
}

void retireUnloaded() {
  forEachBinary([](const Binary& binary) {
    Module* module = moduleAt(binary.range.begin);
    if (module != nullptr && isRecordOf(*module, binary)) module->lastSeen = readings;
  });
  const uint32_t generation = moduleGeneration;
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    if (!module->loaded() || module->lastSeen == readings) continue;
    module->lastGeneration = generation;
    moduleGeneration = generation + 1;
  }
}

}  // namespace

bool rereadModules(LoaderCounts counts) {
  const bool anyRemoved = counts.removed != countsSeen.removed;
  if (!anyRemoved && counts.added == countsSeen.added) return false;
  countsSeen = counts;
  readings++;
  if (anyRemoved) retireUnloaded();
  forEachBinary([](const Binary& binary) {
    if (moduleAt(binary.range.begin) == nullptr) addModule(binary);
  });
  return true;
}

void setOwnerOfNewModules(Owner owner) { ownerOfNewModules = owner; }

Module* newestModule() { return newest.load(std::memory_order_acquire); }

Module* moduleAt(Address address, uint32_t generation) {
  for (const Tenant* each = tenantsAt(address).load(std::memory_order_acquire); each != nullptr; each = each->older) {
    Module& module = *each->module;
    if (module.holds(address) && module.firstGeneration <= generation && generation <= module.lastGeneration)
      return &module;
  }
  return nullptr;
}

}  // namespace mpatrol
