// Freed blocks wait here before their memory is used again, so that a late access finds them.
#pragma once

#include "checks/damage.h"

namespace mpatrol {

// Each size class holds about this much, in at least four blocks and at most 4096.
constexpr size_t kQuarantineBytesPerClass = 256 * kKiB;
// Blocks on pages of their own share one queue.
constexpr size_t kQuarantinedPagedBlocks = 2048;
constexpr size_t kQuarantinedPagedBytes = 16 * kMiB;

void protectFreedPages(Span& span);

// Makes a Busy tracked block Freed: filled with the free pattern, or inaccessible with its contents kept.
MP_INLINE void poison(Span& span, Block& block) {
  const Style& style = styles[block.style];
  if (hasFreePattern(span, style)) fill({block.address, block.end()}, style.freePattern);
  if (span.paged) protectFreedPages(span);
  block.publish(State::Freed);
}

// Verifies a Freed block, and lets its memory be used again.
void recycle(Thread& thread, Block& block);

void quarantineBatch(Thread& thread, size_t sizeClass);
void quarantinePaged(Thread& thread, Span& span);

// Keeps a Freed block, and recycles those that have waited longest.
MP_INLINE void quarantine(Thread& thread, Span& span, Block& block) {
  if (span.paged) return quarantinePaged(thread, span);
  BlockList& batch = thread.freed[span.sizeClass];
  batch.push(block);
  if (batch.count >= batchOf(span.sizeClass)) quarantineBatch(thread, span.sizeClass);
}

// Gives up the address space of all paged blocks in quarantine. Returns whether there was any.
bool releaseQuarantinedPages(Thread& thread);

void forQuarantineLocks(LockAction action);

}  // namespace mpatrol
