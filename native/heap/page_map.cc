#include "heap/page_map.h"

#include "heap/internal_memory.h"

namespace mpatrol {

std::atomic<PageMapLeaf*> pageMapRoot[size_t{1} << (kAddressBits - kLeafShift)];
Span internalSpan{};

namespace {

PageMapLeaf* leafFor(Address address) {
  std::atomic<PageMapLeaf*>& entry = pageMapRoot[address >> kLeafShift];
  PageMapLeaf* leaf = entry.load(std::memory_order_acquire);
  if (leaf != nullptr) return leaf;
  const Range fresh = mapGuarded(kLeafEntries * sizeof(PageMapLeaf));
  if (fresh.begin == 0) return nullptr;
  if (!entry.compare_exchange_strong(leaf, pointerTo<PageMapLeaf>(fresh.begin))) {
    unmapGuarded(fresh);
    return leaf;
  }
  assignGranules(fresh, &internalSpan);
  return pointerTo<PageMapLeaf>(fresh.begin);
}

}  // namespace

bool assignGranules(Range range, Span* span) {
  for (Address address = range.begin; address < range.end; address += kGranule) {
    PageMapLeaf* leaf = leafFor(address);
    if (leaf == nullptr) return false;
    leaf[(address >> kGranuleShift) % kLeafEntries].store(span, std::memory_order_release);
  }
  return true;
}

}  // namespace mpatrol
