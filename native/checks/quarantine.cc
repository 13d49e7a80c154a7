#include "checks/quarantine.h"

#include "checks/guard_pages.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

constexpr size_t kMostBatches = 128;
// A larger block gives its pages back at once, and keeps only its addresses.
constexpr size_t kLargestKept = 1 * kMiB;

struct alignas(64) Ring {
  Lock lock;
  size_t position;
  Block* batches[kMostBatches];
};

Ring rings[kSizeClasses]{};

Lock pagedLock;
SpanQueue paged;
size_t pagedCount;
size_t pagedBytes;

size_t bytesHeldBy(const Span& span) { return std::min(span.data.size(), kLargestKept); }

Span* takeOldestPaged(size_t countAllowed) {
  const Locked locked(pagedLock);
  if (pagedCount <= countAllowed && pagedBytes <= kQuarantinedPagedBytes) return nullptr;
  Span* span = paged.pop();
  pagedCount--;
  pagedBytes -= bytesHeldBy(*span);
  return span;
}

bool trimPaged(Thread& thread, size_t countAllowed) {
  bool any = false;
  for (; Span* span = takeOldestPaged(countAllowed); any = true) recycle(thread, *span->blocks);
  return any;
}

}  // namespace

void protectFreedPages(Span& span) {
  if (span.data.size() > kLargestKept) discardPages(span.data);
  protectPages(span.range, Protection::None);
  span.blocks->clear(kOpened | kReported);
}

void recycle(Thread& thread, Block& block) {
  Span& span = *spanAt(block.address);
  block.claim();
  if (span.paged) {
    closeOpenedPages(span, block, true);
  } else {
    verify(thread, {&span, &block}, true);
  }
  vacate(thread.cache, span, block);
}

void quarantineBatch(Thread& thread, size_t sizeClass) {
  const size_t length =
      std::clamp<size_t>(kQuarantineBytesPerClass / (slotSizeOf(sizeClass) * batchOf(sizeClass)), 4, kMostBatches);
  Block* batch = thread.freed[sizeClass].head;
  thread.freed[sizeClass] = {};
  {
    Ring& ring = rings[sizeClass];
    const Locked locked(ring.lock);
    std::swap(batch, ring.batches[ring.position]);
    ring.position = ring.position + 1 == length ? 0 : ring.position + 1;
  }
  while (batch != nullptr) {
    Block& block = *batch;
    batch = block.next;
    recycle(thread, block);
  }
}

void quarantinePaged(Thread& thread, Span& span) {
  {
    const Locked locked(pagedLock);
    paged.push(span);
    pagedCount++;
    pagedBytes += bytesHeldBy(span);
  }
  trimPaged(thread, kQuarantinedPagedBlocks);
}

bool releaseQuarantinedPages(Thread& thread) { return trimPaged(thread, 0); }

void forQuarantineLocks(LockAction action) {
  for (Ring& ring : rings) action(ring.lock);
  action(pagedLock);
}

}  // namespace mpatrol
