#include "library/recording/formats.h"

#include "heap/hash_table.h"
#include "library/files/output.h"
#include "stacks/sites.h"

namespace mpatrol::library {
namespace {

constexpr uint64_t kVersion = 1;

// A source line, or else a site.
struct TracedPosition {
  const char* function;
  const char* file;
  unsigned long line;
  SiteId site;

  uint64_t hash() const { return mix(mix(mix(site, addressOf(function)), addressOf(file)), line); }
  bool sameKey(const TracedPosition& other) const {
    return function == other.function && file == other.file && line == other.line && site == other.site;
  }
};

HashTable<TracedPosition> positions;
Output out;
bool begun;

bool begin() {
  if (!begun && out.open(Option::TraceFile)) {
    out.put("MPATTRAC");
    out.putNumber(kVersion);
    out.flush();
  }
  begun = true;
  return out.isOpen();
}

// The innermost function of the program's own, since a position inside libc tells little.
Address callerIn(const Site& site) {
  const Address* end = site.frames() + site.depth;
  const Address* own = std::find_if(site.frames(), end, [&](Address pc) {
    const Module* module = moduleAt(pc, site.generation);
    return module != nullptr && module->owner == Owner::Addon;
  });
  if (own != end) return *own;
  return site.depth == 0 ? 0 : site.frames()[0];
}

size_t numberOf(const TracedPosition& position) {
  if (const TracedPosition* known = positions.find(position)) return known - positions.begin();
  const Site& site = siteOf(position.site);
  out.put("P");
  putFrame(out, position.file != nullptr ? NamedFrame{position.function, nullptr, 0}
                                         : nameFrame(callerIn(site), site.generation));
  out.putText(position.file);
  out.putNumber(position.line);
  positions.add(position);
  return positions.size() - 1;
}

void putEvent(std::string_view tag, const Recorded& block, std::initializer_list<size_t> sizes) {
  if (!begin()) return;
  const size_t position =
      numberOf({block.function, block.file, block.line, block.file == nullptr ? block.callSite : 0});
  out.put(tag);
  out.putNumber(block.index);
  out.putNumber(block.address);
  for (const size_t size : sizes) out.putNumber(size);
  out.putNumber(static_cast<uint64_t>(thisThread().id));
  out.putNumber(position);
}

}  // namespace

void traceAllocation(const Recorded& block) { putEvent("A", block, {block.size}); }

void traceResize(const Recorded& block, size_t oldSize) { putEvent("R", block, {block.size, oldSize}); }

void traceRelease(const Recorded& block) { putEvent("F", block, {block.size}); }

bool hasTrace() { return begun; }

void endTrace() {
  if (!begin()) return;
  out.put("E");
  out.flush();
}

void dropTrace() {
  out.close();
  positions.clear();
  begun = false;
}

}  // namespace mpatrol::library
