#include "stacks/code.h"

#include <algorithm>
#include <iterator>

#include "heap/policy.h"
#include "stacks/node_symbols.h"
#include "threads/invoke.h"

namespace mpatrol {

CodeCacheEntry codeCache[size_t{1} << kCodeCacheBits];
std::atomic<uint32_t> codeEpoch;
Range ffiSites;

namespace {

constexpr size_t kBufferSites = 16;
std::atomic<Address> bufferSites[kBufferSites];
std::atomic<bool> everRead;

Role roleInNode(const Module& module, Address pc) {
  if (ffiSites.contains(pc + 1)) return Role::Ffi;
  if (std::find(std::begin(bufferSites), std::end(bufferSites), pc) != std::end(bufferSites)) return Role::Buffers;
  return servesItsCaller(nodeSymbolAt(module, pc)) ? Role::Relay : Role::Node;
}

Role roleIn(const Module& module, Address pc) {
  switch (module.owner.load()) {
    case Owner::Node:
      return roleInNode(module, pc);
    case Owner::System:
      return Role::Relay;
    case Owner::Loader:
      return Role::Loader;
    case Owner::Core:
      return isInsideInvoke(pc) ? Role::Invoker : Role::Core;
    case Owner::Addon:
      return Role::Addon;
    case Owner::Tooling:
      break;
  }
  return Role::Tooling;
}

Code describe(Address pc, bool unwindNode) {
  const Module* module = moduleAt(pc);
  if (module == nullptr) return {Role::Generated, {}};
  const Role role = roleIn(*module, pc);
  const bool endsStacks = role == Role::Node || role == Role::Buffers || role == Role::Ffi;
  return {role, endsStacks && !unwindNode ? UnwindRule{} : findUnwindRule(module->range, module->unwindIndex, pc)};
}

void erase(CodeCacheEntry& entry) {
  // Reading first leaves the pages of an unused cache untouched.
  if (entry.check.load(std::memory_order_relaxed) == 0) return;
  entry.check.store(0, std::memory_order_relaxed);
  entry.bits.store(0, std::memory_order_relaxed);
}

}  // namespace

Code describeCode(Address pc) { return describe(pc, true); }

Code describeAndCache(Address pc) {
  const uint32_t epochBefore = codeEpoch;
  const Code code = describe(pc, false);
  CodeCacheEntry& entry = codeCacheEntryOf(pc);
  entry.bits = code.bits();
  entry.check = pc ^ code.bits();
  if (codeEpoch != epochBefore) erase(entry);
  return code;
}

void forgetCode() {
  if (!policy.ownsEveryBlock && anyAddon) indexNodeSymbols();
  codeEpoch++;
  for (CodeCacheEntry& entry : codeCache) erase(entry);
}

void refreshCode() {
  // Until the mark is cleared, other threads come here too, and wait at the loader's lock instead of reading old
  // answers.
  withLoaderLocked([](uint64_t changes) {
    if (rereadModules(changes)) forgetCode();
    modulesStale = false;
  });
  everRead = true;
}

Role roleOfCallerSlowly(Address pc) {
  if (!everRead || codeAt(pc).role() != Role::Loader) refreshCode();
  const Role role = codeAt(pc).role();
  if (role == Role::Loader) modulesStale = true;
  return role;
}

void addFfiSite(Address returnAddress) {
  constexpr size_t kWidest = 8 * kKiB;
  const Range before = ffiSites.size() == 0 ? Range{returnAddress, returnAddress} : ffiSites;
  const Range after{std::min(before.begin, returnAddress), std::max(before.end, returnAddress + 1)};
  if (moduleAt(returnAddress) == nullptr || after.size() > kWidest) return;
  ffiSites = after;
  forgetCode();
}

void addBufferSite(Address returnAddress) {
  if (roleOfCaller(returnAddress) != Role::Node) return;
  for (std::atomic<Address>& site : bufferSites) {
    if (site != 0 && site != returnAddress - 1) continue;
    site = returnAddress - 1;
    erase(codeCacheEntryOf(returnAddress - 1));
    return;
  }
}

}  // namespace mpatrol
