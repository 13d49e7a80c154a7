#include "platform/system.h"

#include <sys/auxv.h>
#include <sys/mman.h>

#include <atomic>

#include "platform/linux/proc_files.h"

namespace mpatrol {
namespace {

int flagsOf(Protection protection) {
  if (protection == Protection::None) return PROT_NONE;
  return protection == Protection::Read ? PROT_READ : PROT_READ | PROT_WRITE;
}

// Left to itself, the kernel hands out the addresses that were given up last, and stale pointers to those would hide a
// lost block. So mappings move up through a region that nothing else uses, and whose addresses are not valid text.
// Where the place is taken, or the processor has no such address, the kernel picks another.
void* unusedPlace(size_t size) {
  // An int written over half of a stale pointer makes a new address, so the low half starts far from everyday numbers.
  constexpr Address kRegion = 0x5E91'9100'0000;
  constexpr size_t kRegionSize = size_t{64} << 30;
  static std::atomic<size_t> used{0};
  return size >= kRegionSize ? nullptr : pointerTo(kRegion + used.fetch_add(size) % kRegionSize);
}

}  // namespace

size_t pageSize() {
  static std::atomic<size_t> size{0};
  if (size.load(std::memory_order_relaxed) == 0) size.store(getauxval(AT_PAGESZ), std::memory_order_relaxed);
  return size.load(std::memory_order_relaxed);
}

Address mapPages(size_t size, size_t alignment, Protection protection) {
  const KeepErrno keep;
  const size_t padded = size + alignment - pageSize();
  void* mapped = mmap(unusedPlace(padded), padded, flagsOf(protection), MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return 0;
  const Address begin = alignUp(addressOf(mapped), alignment);
  unmapPages({addressOf(mapped), begin});
  unmapPages({begin + size, addressOf(mapped) + padded});
  return begin;
}

void unmapPages(Range range) {
  const KeepErrno keep;
  if (range.size() != 0) munmap(pointerTo(range.begin), range.size());
}

bool protectPages(Range range, Protection protection) {
  const KeepErrno keep;
  return range.size() == 0 || mprotect(pointerTo(range.begin), range.size(), flagsOf(protection)) == 0;
}

void discardPages(Range range) {
  const KeepErrno keep;
  // The kernel refuses to discard locked pages.
  if (madvise(pointerTo(range.begin), range.size(), MADV_DONTNEED) == 0) return;
  munlock(pointerTo(range.begin), range.size());
  madvise(pointerTo(range.begin), range.size(), MADV_DONTNEED);
}

size_t mostMappings() {
  char text[32] = "65530";
  readSmallFile("/proc/sys/vm/max_map_count", text, sizeof text);
  return strtoul(text, nullptr, 10);
}

}  // namespace mpatrol
