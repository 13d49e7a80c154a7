// Freed blocks wait here before their memory is used again, so that a late access finds them.
#pragma once

#include "checks/damage.h"
#include "heap/placement.h"
#include "heap/settings.h"

namespace mpatrol {

// Each size class holds at most this much of what the main thread frees, and half the bytes for each other thread. The
// check after every test reads all of it.
constexpr size_t kQuarantineBytesPerClass = 128 * kKiB;
constexpr size_t kQuarantinedBlocksPerClass = 1024;
// Larger slots wait in queues that all threads share, at least four of a class.
constexpr size_t kLargestQuarantinedByThread = 4 * kKiB;
// Blocks on pages of their own share one queue.
constexpr size_t kQuarantinedPagedBlocks = 2048;
constexpr size_t kQuarantinedPagedBytes = 16 * kMiB;
// An addon with an allocator of its own keeps stale pointers to its handles, which would hide the next handle in the
// same slot. So after its quarantine, such a slot rests until this many others have.
constexpr size_t kRestingHandles = 65536;

void protectFreedPages(Span& span);

// Makes a Busy tracked block Freed: filled with the free pattern, or inaccessible with its contents kept.
MP_INLINE void poison(Span& span, Block& block) {
  if (MP_LIKELY(block.has(kFastPath))) {
    fast_path::poison(UnknownWidth(), block.address, block.size);
  } else if (span.paged) {
    protectFreedPages(span);
  } else if (const Style& style = styles[block.style]; hasFreePattern(span, style)) {
    fill({block.address, block.end()}, style.freePattern);
  }
  block.publish(State::Freed);
}

// Verifies a Freed block, and lets its memory be used again.
void recycle(Thread& thread, Block& block);

void enqueueLarge(Thread& thread, Span& span, Block& block);

// For a Freed block whose slot is small enough to wait with the thread.
template <typename Known>
MP_INLINE void enqueueSmall(Known width, Thread& thread, const Span& span, Block& block) {
  const size_t slotSize = span.slotSize;
  const size_t sizeClass = span.sizeClass;
  BlockQueue& queue = thread.freed[sizeClass];
  queue.push(block);
  const size_t mostBytes = thread.isMain ? kQuarantineBytesPerClass : kQuarantineBytesPerClass / 2;
  if (MP_UNLIKELY(queue.count <= kQuarantinedBlocksPerClass && queue.count * slotSize <= mostBytes)) return;
  Block& oldest = queue.pop();
  // The next to leave has long been out of the processor's cache.
  const Block& next = *queue.head;
  prefetchRecord(next.next);
  fast_path::prefetch(next.address, slotSize);
  oldest.awaitVisitor();
  if (MP_LIKELY(oldest.has(kFastPath) && !isHandleKind(oldest.kind) &&
                fast_path::isIntact(width, {oldest.address, oldest.size, slotSize}, true))) {
    oldest.publish(State::Spare);
    giveSlot(thread.cache, Arena::Tracked, sizeClass, oldest);
  } else {
    recycle(thread, oldest);
  }
}

// Keeps a Freed block, and recycles the one that has waited longest.
MP_INLINE void enqueue(Thread& thread, Span& span, Block& block) {
  if (MP_UNLIKELY(!policy.quarantines)) return recycle(thread, block);
  if (MP_UNLIKELY(span.paged || span.slotSize > kLargestQuarantinedByThread)) return enqueueLarge(thread, span, block);
  enqueueSmall(UnknownWidth(), thread, span, block);
}

void hold(Thread& thread, Span& span, Block& block);

// When set, it is told of each block while that still has its contents.
inline std::atomic<void (*)(const Block& block)> freeObserver;

// Takes a Busy tracked block. It is held for as long as the settings ask, then queued, and then recycled.
MP_INLINE void quarantine(Thread& thread, Span& span, Block& block) {
  if (const auto observer = freeObserver.load(std::memory_order_relaxed); MP_UNLIKELY(observer != nullptr))
    observer(block);
  if (MP_UNLIKELY(settings.heldBlocks.load(std::memory_order_relaxed) != 0) && block.has(kRecorded)) {
    return hold(thread, span, block);
  }
  poison(span, block);
  enqueue(thread, span, block);
}

// It is told as each hold begins and ends.
inline void (*holdObserver)(Slot slot, bool held) = [](Slot /*slot*/, bool /*held*/) {};

Tally heldTally();
// Lets go of the oldest held blocks until `count` are left. Returns whether there were more.
bool trimHeld(Thread& thread, size_t count);

// Memory that is used again at once has had no time to show a late write, so it is verified as it is taken.
void verifyNextSlot(Thread& thread, const Shape& shape, const Style& style);

// Gives up the address space of all paged blocks in quarantine. Returns whether there was any.
bool releaseQuarantinedPages(Thread& thread);

void forQuarantineLocks(LockAction action);

}  // namespace mpatrol
