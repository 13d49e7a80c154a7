#include "heap/internal_memory.h"

#include <algorithm>

#include "heap/page_map.h"

namespace mpatrol {
namespace {

Lock lock;
Range unused[3];
std::atomic<size_t> mappings;
std::atomic<size_t> mappedBytes;

}  // namespace

Range mapGuarded(size_t size, Zone zone) {
  size = alignUp(size, kGranule);
  const Address begin = mapPages(size + 2 * kGranule, kGranule, Protection::None, zone);
  if (begin == 0) return {};
  const Range range{begin + kGranule, begin + kGranule + size};
  if (protectPages(range, Protection::ReadWrite)) return range;
  unmapGuarded(range);
  return {};
}

void unmapGuarded(Range range) { unmapPages({range.begin - kGranule, range.end + kGranule}); }

Range mapInternal(size_t size) {
  const Range range = mapGuarded(size);
  if (range.begin == 0) return range;
  mappings++;
  mappedBytes += range.size();
  if (assignGranules(range, &internalSpan)) return range;
  unmapInternal(range);
  return {};
}

void unmapInternal(Range range) {
  if (range.begin == 0) return;
  assignGranules(range, nullptr);
  unmapGuarded(range);
  mappings--;
  mappedBytes -= range.size();
}

Tally internalUsage() { return {mappings, mappedBytes}; }

void* keepForever(size_t size, Use use) {
  constexpr size_t kCacheLine = 64;
  size = alignUp(size, kCacheLine);
  const Locked locked(lock);
  Range& rest = unused[static_cast<size_t>(use)];
  if (rest.size() < size) rest = mapInternal(std::max(size, 4 * kMiB));
  if (rest.begin == 0) return nullptr;
  rest.begin += size;
  return pointerTo(rest.begin - size);
}

void dieOfExhaustion() { die("no memory is left for the core's own tables; check `ulimit -v` and vm.max_map_count"); }

void forInternalMemoryLocks(LockAction action) { action(lock); }

const char* keepCopy(std::string_view text) {
  auto* copy = static_cast<char*>(keepForever(text.size() + 1));
  if (copy == nullptr) dieOfExhaustion();
  std::copy(text.begin(), text.end(), copy);
  return copy;
}

}  // namespace mpatrol
