#include "checks/quarantine.h"

#include "checks/loans.h"
#include "checks/page_faults.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

constexpr uint32_t kFewestLargeBlocks = 4;
// A larger block gives its pages back at once, and keeps only its addresses.
constexpr size_t kLargestKept = 1 * kMiB;

Lock heldLock;
BlockQueue held;
size_t heldBytes;

Lock largeLock;
BlockQueue large[kSizeClasses];

Lock restingLock;
BlockQueue resting;

Lock pagedLock;
SpanQueue paged;
size_t pagedCount;
size_t pagedBytes;

size_t bytesHeldBy(const Span& span) { return std::min(span.data.size(), kLargestKept); }

Span* takeOldestPaged(size_t countAllowed) {
  const Locked locked(pagedLock);
  if (pagedCount <= countAllowed && pagedBytes <= kQuarantinedPagedBytes) return nullptr;
  for (size_t left = pagedCount; left > 0; left--) {
    Span* span = paged.pop();
    // More than the queue holds may be freed between the collection of a borrowed block and its use.
    if (const Loan* loan = loanOf(*span->blocks); loan != nullptr && loan->awaitsWork) {
      paged.push(*span);
      continue;
    }
    pagedCount--;
    pagedBytes -= bytesHeldBy(*span);
    return span;
  }
  return nullptr;
}

bool trimPaged(Thread& thread, size_t countAllowed) {
  bool any = false;
  for (; Span* span = takeOldestPaged(countAllowed); any = true) recycle(thread, *span->blocks);
  return any;
}

void enqueuePaged(Thread& thread, Span& span) {
  {
    const Locked locked(pagedLock);
    paged.push(span);
    pagedCount++;
    pagedBytes += bytesHeldBy(span);
  }
  trimPaged(thread, kQuarantinedPagedBlocks);
}

Block* exchangeLarge(const Span& span, Block& block) {
  const Locked locked(largeLock);
  BlockQueue& queue = large[span.sizeClass];
  queue.push(block);
  const bool full = queue.count > kFewestLargeBlocks && queue.count * span.slotSize > kQuarantineBytesPerClass;
  return full ? &queue.pop() : nullptr;
}

Block* exchangeResting(Block& block) {
  const Locked locked(restingLock);
  resting.push(block);
  return resting.count > kRestingHandles ? &resting.pop() : nullptr;
}

Block* takeOldestHeld(size_t countAllowed) {
  const Locked locked(heldLock);
  if (held.count <= countAllowed) return nullptr;
  Block& block = held.pop();
  heldBytes -= block.size;
  return &block;
}

bool staysReadable(const Span& span, const Block& block) { return span.paged && styleOf(span, block).preserve; }

}  // namespace

void protectFreedPages(Span& span) {
  if (span.data.size() > kLargestKept) discardPages({span.data.begin, alignUp(span.data.end, pageSize())});
  span.closed = true;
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
  if (span.paged || !isHandleKind(block.kind)) return vacate(thread.cache, span, block);
  block.publish(State::Spare);
  if (Block* oldest = exchangeResting(block)) giveSlot(thread.cache, *spanAt(oldest->address), *oldest);
}

void enqueueLarge(Thread& thread, Span& span, Block& block) {
  if (span.paged) return enqueuePaged(thread, span);
  if (Block* oldest = exchangeLarge(span, block)) recycle(thread, *oldest);
}

void hold(Thread& thread, Span& span, Block& block) {
  holdObserver({&span, &block}, true);
  if (staysReadable(span, block)) {
    protectPages(span.data, Protection::Read);
    block.publish(State::Freed);
  } else {
    poison(span, block);
  }
  {
    const Locked locked(heldLock);
    held.push(block);
    heldBytes += block.size;
  }
  trimHeld(thread, settings.heldBlocks);
}

Tally heldTally() {
  const Locked locked(heldLock);
  return {held.count, heldBytes};
}

bool trimHeld(Thread& thread, size_t count) {
  bool any = false;
  for (; Block* block = takeOldestHeld(count); any = true) {
    Span& span = *spanAt(block->address);
    holdObserver({&span, block}, false);
    if (staysReadable(span, *block)) protectFreedPages(span);
    enqueue(thread, span, *block);
  }
  return any;
}

void verifyNextSlot(Thread& thread, const Shape& shape, const Style& style) {
  if (shape.guardedEnd != GuardedEnd::None || shape.size > kLargestSlot || shape.alignment > kLargestSlot) return;
  const size_t bytes = slotBytesFor(shape, style);
  const Slot slot = bytes > kLargestSlot ? Slot{} : takeSlot(thread.cache, Arena::Tracked, sizeClassOf(bytes));
  if (!slot) return;
  if (slot.block->tryClaim(State::Spare)) {
    verify(thread, slot, true);
    slot.block->publish(State::Spare);
  }
  giveSlot(thread.cache, *slot.span, *slot.block);
}

bool releaseQuarantinedPages(Thread& thread) { return trimPaged(thread, 0); }

void forQuarantineLocks(LockAction action) {
  action(heldLock);
  action(largeLock);
  action(pagedLock);
  action(restingLock);
}

}  // namespace mpatrol
