// Slots for small blocks: a cache for each thread in front of a locked pool for each size class.
#pragma once

#include "heap/page_map.h"
#include "heap/size_classes.h"

namespace mpatrol {

struct BlockList {
  Block* head;
  uint32_t count;

  MP_INLINE void push(Block& block) {
    block.next = head;
    head = &block;
    count++;
  }

  MP_INLINE Block& pop() {
    Block& block = *head;
    head = block.next;
    count--;
    return block;
  }
};

struct BlockQueue {
  Block* head;
  Block* tail;
  size_t count;

  MP_INLINE void push(Block& block) {
    block.next = nullptr;
    (count++ == 0 ? head : tail->next) = &block;
    tail = &block;
  }

  MP_INLINE Block& pop() {
    Block& block = *head;
    head = block.next;
    count--;
    return block;
  }
};

struct SlabCache {
  BlockList lists[kArenas][kSizeClasses];
};

bool refillFromPool(BlockList& list, Arena arena, size_t sizeClass);
void spillToPool(BlockList& list, Arena arena, size_t sizeClass);

// The block is Empty or Spare, and its `address` lies in its slot. There is none when memory has run out.
MP_INLINE Block* takeBlock(SlabCache& cache, Arena arena, size_t sizeClass) {
  BlockList& list = cache.lists[static_cast<size_t>(arena)][sizeClass];
  return MP_LIKELY(list.head != nullptr) || refillFromPool(list, arena, sizeClass) ? &list.pop() : nullptr;
}

MP_INLINE Slot takeSlot(SlabCache& cache, Arena arena, size_t sizeClass) {
  Block* block = takeBlock(cache, arena, sizeClass);
  return block == nullptr ? Slot{} : Slot{spanAt(block->address), block};
}

// The block must be Spare.
MP_INLINE void giveSlot(SlabCache& cache, Arena arena, size_t sizeClass, Block& block) {
  BlockList& list = cache.lists[static_cast<size_t>(arena)][sizeClass];
  list.push(block);
  if (MP_UNLIKELY(list.count > 2 * batchOf(sizeClass))) spillToPool(list, arena, sizeClass);
}

MP_INLINE void giveSlot(SlabCache& cache, const Span& span, Block& block) {
  giveSlot(cache, span.arena, span.sizeClass, block);
}

void forSlabLocks(LockAction action);

}  // namespace mpatrol
