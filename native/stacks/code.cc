#include "stacks/code.h"

#include <algorithm>
#include <initializer_list>
#include <iterator>

#include "heap/internal_vector.h"
#include "heap/policy.h"

// The linker defines these at the edges of the section.
extern "C" __attribute__((visibility("hidden"))) const char __start_mp_invoke[], __stop_mp_invoke[];

namespace mpatrol {

alignas(64) CodeCacheEntry codeCache[size_t{1} << kCodeCacheBits];
std::atomic<uint32_t> codeEpoch;
Range ffiSites;

namespace {

struct NodeFunction {
  Address address;
  size_t size;
  const char* name;
};

InternalVector<NodeFunction> nodeFunctions;
std::atomic<bool> indexBegun;
std::atomic<bool> indexReady;

bool startsWithAny(const char* name, std::initializer_list<const char*> prefixes) {
  return std::any_of(prefixes.begin(), prefixes.end(), [name](const char* prefix) { return startsWith(name, prefix); });
}

// Sorts Node's exported functions. Until then, none is found.
void indexNodeSymbols() {
  if (indexBegun.exchange(true)) {
    for (Backoff backoff; !indexReady.load(std::memory_order_acquire);) backoff.wait();
    return;
  }
  forEachNodeFunction([](const Module& module, const Symbol& symbol) {
    nodeFunctions.push({module.base + symbol.offset, symbol.size, symbol.name});
  });
  std::sort(nodeFunctions.begin(), nodeFunctions.end(),
            [](const NodeFunction& a, const NodeFunction& b) { return a.address < b.address; });
  indexReady.store(true, std::memory_order_release);
}

// Whether code of Node only works for its caller: a C library that Node exports, such as OpenSSL, zlib or libuv, or a
// template of the C++ library, whose copy in Node takes the place of an addon's own. It takes no lock.
bool servesItsCaller(const Module& module, Address pc) {
  if (!indexReady.load(std::memory_order_acquire)) return false;
  const NodeFunction* after =
      std::upper_bound(nodeFunctions.begin(), nodeFunctions.end(), pc,
                       [](Address address, const NodeFunction& entry) { return address < entry.address; });
  if (after == nodeFunctions.begin() || !module.holds(after[-1].address)) return false;
  // The code may lie past this function's end, in one that is not exported.
  const auto& [address, size, name] = after[-1];
  if (startsWith(name, "_Z")) return pc - address < size && startsWithAny(name, {"_ZNSt", "_ZNKSt", "_ZSt"});
  // Names with a leading underscore or `Builtins_` are start-up code and V8's generated code.
  return *name != '\0' && !startsWithAny(name, {"napi_", "node_", "_", "Builtins_", "v8_", "main"});
}

constexpr size_t kBufferSites = 16;
std::atomic<Address> bufferSites[kBufferSites];
std::atomic<bool> everRead;

Role roleInNode(const Module& module, Address pc) {
  if (ffiSites.contains(pc + 1)) return Role::Ffi;
  if (std::find(std::begin(bufferSites), std::end(bufferSites), pc) != std::end(bufferSites)) return Role::Buffers;
  return servesItsCaller(module, pc) ? Role::Relay : Role::Node;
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
      return Range{addressOf(__start_mp_invoke), addressOf(__stop_mp_invoke)}.contains(pc) ? Role::Invoker : Role::Core;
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

// An address whose entry is taken uses one of the others in its group.
constexpr size_t kWays = 4;

CodeCacheEntry& entryBeside(Address pc, size_t way) {
  return codeCache[static_cast<size_t>(&codeCacheEntryOf(pc) - codeCache) ^ way];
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
  CodeCacheEntry* place = &codeCacheEntryOf(pc);
  for (size_t way = kWays; way-- > 0;) {
    CodeCacheEntry& other = entryBeside(pc, way);
    const uint64_t bits = other.bits.load(std::memory_order_relaxed);
    const uint64_t check = other.check.load(std::memory_order_relaxed);
    if ((check ^ bits) == pc) return Code(bits);
    if (check == 0) place = &other;
  }
  const uint32_t epochBefore = codeEpoch;
  const Code code = describe(pc, false);
  CodeCacheEntry& entry = *place;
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
  withLoaderLocked([](LoaderCounts counts) {
    if (rereadModules(counts)) forgetCode();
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
    for (size_t way = 0; way < kWays; way++) erase(entryBeside(returnAddress - 1, way));
    return;
  }
}

__attribute__((section("mp_invoke"), noinline)) Address invokeCallback(Address callback, const Arguments& arguments) {
  const Address* values = arguments.values;
  Address result =
      pointerTo<Address(Address, Address, Address, Address)>(callback)(values[0], values[1], values[2], values[3]);
  asm volatile("" : "+r"(result));  // keeps this frame on the stack
  return result;
}

}  // namespace mpatrol
