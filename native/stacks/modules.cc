#include "stacks/modules.h"

#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <iterator>

#include "heap/internal_memory.h"
#include "heap/settings.h"

namespace mpatrol {

std::atomic<uint32_t> moduleGeneration;
std::atomic<bool> modulesStale{true};
std::atomic<bool> anyAddon;
Range hostCode;

namespace {

std::atomic<Module*> newest;
std::atomic<Owner> ownerOfNewModules{Owner::Addon};

// Guarded by the loader's lock.
uint32_t readings;
unsigned long long changesSeen;

bool isSystemLibrary(const char* path) {
  constexpr const char* kPrefixes[] = {"libc.so",       "libc-2.",      "libm.so",      "libdl.so",     "librt.so",
                                       "libpthread.so", "libresolv.so", "libnss_",      "libstdc++.so", "libc++.so",
                                       "libc++abi.so",  "libgcc_s.so",  "linux-vdso.so"};
  const char* name = path;
  for (const char* at = path; *at != '\0'; at++) {
    if (startsWith(at, "/gconv/")) return true;
    if (*at == '/') name = at + 1;
  }
  return std::any_of(std::begin(kPrefixes), std::end(kPrefixes),
                     [name](const char* prefix) { return startsWith(name, prefix); });
}

Owner ownerOf(const Module& module) {
  if (module.range.contains(addressOf(&newest))) return Owner::Core;
  if (module.range.contains(_r_debug.r_ldbase) || module.range.contains(getauxval(AT_BASE))) return Owner::Loader;
  if (isSystemLibrary(module.path)) return Owner::System;
  return settings.hosted && readings == 1 ? Owner::Host : ownerOfNewModules.load();
}

const char* keepPath(const char* name) {
  char resolved[PATH_MAX] = {};
  if (*name == '\0' && readlink("/proc/self/exe", resolved, sizeof resolved - 1) > 0) name = resolved;
  const size_t size = strlen(name) + 1;
  auto* copy = static_cast<char*>(keepForever(size));
  if (copy == nullptr) dieOfExhaustion();
  std::copy_n(name, size, copy);
  return copy;
}

void addModule(const dl_phdr_info& info) {
  auto* module = static_cast<Module*>(keepForever(sizeof(Module)));
  if (module == nullptr) dieOfExhaustion();
  module->path = keepPath(info.dlpi_name);
  module->base = info.dlpi_addr;
  module->range = {UINTPTR_MAX, 0};
  for (const ElfW(Phdr)* header = info.dlpi_phdr; header != info.dlpi_phdr + info.dlpi_phnum; header++) {
    const Address begin = info.dlpi_addr + header->p_vaddr;
    if (header->p_type == PT_GNU_EH_FRAME) module->unwindIndex = begin;
    if (header->p_type == PT_DYNAMIC) module->dynamic = pointerTo<ElfW(Dyn)>(begin);
    if (header->p_type != PT_LOAD) continue;
    if ((header->p_flags & PF_W) != 0) module->data = {begin, begin + header->p_memsz};
    module->range = {std::min(module->range.begin, begin), std::max(module->range.end, begin + header->p_memsz)};
  }
  module->owner = ownerOf(*module);
  module->firstGeneration = moduleGeneration;
  module->lastGeneration = UINT32_MAX;
  module->lastSeen = readings;
  module->older = newestModule();
  if (module->owner == Owner::Host && module->range.size() > hostCode.size()) hostCode = module->range;
  if (module->owner == Owner::Addon) anyAddon = true;
  newest.store(module, std::memory_order_release);
}

Module* recordOf(const dl_phdr_info& info) {
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    const bool sameName = *info.dlpi_name == '\0' || strcmp(info.dlpi_name, module->path) == 0;
    if (module->loaded() && module->base == info.dlpi_addr && sameName) return module;
  }
  return nullptr;
}

int markSeen(dl_phdr_info* info, size_t /*size*/, void* /*data*/) {
  if (Module* module = recordOf(*info)) module->lastSeen = readings;
  return 0;
}

int addIfNew(dl_phdr_info* info, size_t /*size*/, void* /*data*/) {
  if (recordOf(*info) == nullptr) addModule(*info);
  return 0;
}

void retireUnseen() {
  const uint32_t generation = moduleGeneration;
  for (Module* module = newestModule(); module != nullptr; module = module->older) {
    if (!module->loaded() || module->lastSeen == readings) continue;
    module->lastGeneration = generation;
    moduleGeneration = generation + 1;
  }
}

// The loader's lock is recursive, and held throughout this callback: no lock of ours can deadlock against it.
int rereadUnderLock(dl_phdr_info* first, size_t /*size*/, void* changed) {
  if (first->dlpi_adds + first->dlpi_subs != changesSeen) {
    changesSeen = first->dlpi_adds + first->dlpi_subs;
    readings++;
    dl_iterate_phdr(markSeen, nullptr);
    retireUnseen();
    dl_iterate_phdr(addIfNew, nullptr);
    *static_cast<bool*>(changed) = true;
  }
  return 1;
}

}  // namespace

bool rereadModules() {
  bool changed = false;
  dl_iterate_phdr(rereadUnderLock, &changed);
  return changed;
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
