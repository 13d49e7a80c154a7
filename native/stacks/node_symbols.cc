#include "stacks/node_symbols.h"

#include <initializer_list>

#include "heap/internal_vector.h"

namespace mpatrol {
namespace {

struct Entry {
  Address address;
  size_t size;
  const char* name;
};

InternalVector<Entry> entries;
std::atomic<bool> begun;
std::atomic<bool> ready;

bool startsWithAny(const char* name, std::initializer_list<const char*> prefixes) {
  return std::any_of(prefixes.begin(), prefixes.end(), [name](const char* prefix) { return startsWith(name, prefix); });
}

}  // namespace

void indexNodeSymbols() {
  if (begun.exchange(true)) {
    for (Backoff backoff; !ready.load(std::memory_order_acquire);) backoff.wait();
    return;
  }
  forEachNodeFunction([](const Module& module, const Symbol& symbol) {
    entries.push({module.base + symbol.offset, symbol.size, symbol.name});
  });
  std::sort(entries.begin(), entries.end(), [](const Entry& a, const Entry& b) { return a.address < b.address; });
  ready.store(true, std::memory_order_release);
}

NodeSymbol nodeSymbolAt(const Module& module, Address pc) {
  if (!ready.load(std::memory_order_acquire)) return {"", false};
  const Entry* after = std::upper_bound(entries.begin(), entries.end(), pc,
                                        [](Address address, const Entry& entry) { return address < entry.address; });
  if (after == entries.begin() || !module.range.contains(after[-1].address)) return {"", false};
  return {after[-1].name, pc - after[-1].address < after[-1].size};
}

bool servesItsCaller(const NodeSymbol& symbol) {
  if (startsWith(symbol.name, "_Z")) return symbol.contains && startsWithAny(symbol.name, {"_ZNSt", "_ZNKSt", "_ZSt"});
  // Names with a leading underscore or `Builtins_` are start-up code and V8's generated code.
  return *symbol.name != '\0' && !startsWithAny(symbol.name, {"napi_", "node_", "_", "Builtins_", "v8_", "main"});
}

}  // namespace mpatrol
