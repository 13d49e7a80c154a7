#include "heap/slabs.h"

#include "heap/internal_memory.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

struct alignas(64) Pool {
  Lock lock;
  Span* available;   // spans that have a slot to lend
  size_t idleBytes;  // in spans that lend nothing and still hold their pages
};

// Up to this much of a pool's idle memory is kept from the kernel, for the next burst.
constexpr size_t kIdleBytesKept = 1 * kMiB;

Pool pools[kArenas][kSizeClasses]{};
Lock chunkLock;
Range chunks[kArenas];

Range carveGranules(Arena arena, size_t size) {
  const Locked locked(chunkLock);
  Range& chunk = chunks[static_cast<size_t>(arena)];
  if (chunk.size() < size) chunk = mapGuarded(16 * kMiB, zoneOf(arena));
  if (chunk.begin == 0) return {};
  chunk.begin += size;
  return {chunk.begin - size, chunk.begin};
}

Span* newSlab(Arena arena, size_t sizeClass) {
  const size_t slotSize = slotSizeOf(sizeClass);
  const Range range = carveGranules(arena, alignUp(4 * slotSize, kGranule));
  Span* span = range.begin == 0 ? nullptr : newSpan(arena, static_cast<uint32_t>(range.size() / slotSize));
  if (span == nullptr) return nullptr;
  span->range = range;
  span->slotSize = slotSize;
  span->reciprocal = (uint64_t{1} << Span::kReciprocalShift) / slotSize + 1;
  span->sizeClass = static_cast<uint8_t>(sizeClass);
  if (!assignGranules(range, span)) return nullptr;
  enlistSpan(*span);
  return span;
}

void makeAvailable(Pool& pool, Span& span) {
  span.listed = true;
  span.nextInPool = pool.available;
  pool.available = &span;
}

// Slots that are used in the order of their addresses come from memory sooner, whatever order they were freed in.
Block& takeLowestSpare(Span& span) {
  while (span.spare[span.firstSpare] == 0) span.firstSpare++;
  uint64_t& word = span.spare[span.firstSpare];
  const auto bit = static_cast<size_t>(__builtin_ctzll(word));
  word &= word - 1;
  return span.blocks[size_t{span.firstSpare} * 64 + bit];
}

Block* lend(Pool& pool, Span& span) {
  Block* block = nullptr;
  const uint32_t carved = span.carved.load(std::memory_order_relaxed);
  if (span.lent < carved) {
    if (span.lent == 0) pool.idleBytes -= span.range.size();
    block = &takeLowestSpare(span);
  } else if (carved < span.slotCount) {
    block = span.blocks + carved;
    block->address = span.slotOf(*block).begin;
    block->flags.store(0, std::memory_order_relaxed);
    span.carved.store(carved + 1, std::memory_order_release);
  } else {
    return nullptr;
  }
  span.lent++;
  return block;
}

void makeFresh(Span& span) {
  forEachBlockOf(span, [](Span&, Block& block) {
    block.claim();
    block.publish(State::Empty);
  });
  span.carved.store(0, std::memory_order_release);
  std::fill_n(span.spare, alignUp(span.slotCount, 64) / 64, 0);
  discardPages(span.range);
}

void takeBack(Pool& pool, Span& span, Block& block) {
  const size_t index = span.indexOf(block);
  span.spare[index / 64] |= uint64_t{1} << index % 64;
  span.firstSpare = std::min(span.firstSpare, static_cast<uint32_t>(index / 64));
  if (!span.listed) makeAvailable(pool, span);
  if (--span.lent != 0) return;
  if (pool.idleBytes < kIdleBytesKept) {
    pool.idleBytes += span.range.size();
  } else {
    makeFresh(span);
  }
}

}  // namespace

bool refillFromPool(BlockList& list, Arena arena, size_t sizeClass) {
  Pool& pool = pools[static_cast<size_t>(arena)][sizeClass];
  const Locked locked(pool.lock);
  // Appending keeps the slots in the order of their addresses.
  Block** tail = &list.head;
  while (list.count < batchOf(sizeClass)) {
    if (pool.available == nullptr) {
      Span* fresh = list.count == 0 ? newSlab(arena, sizeClass) : nullptr;
      if (fresh == nullptr) break;
      makeAvailable(pool, *fresh);
    }
    Span& span = *pool.available;
    if (Block* block = lend(pool, span)) {
      *tail = block;
      tail = &block->next;
      list.count++;
    } else {
      pool.available = span.nextInPool;
      span.listed = false;
    }
  }
  *tail = nullptr;
  return list.count != 0;
}

void spillToPool(BlockList& list, Arena arena, size_t sizeClass) {
  Pool& pool = pools[static_cast<size_t>(arena)][sizeClass];
  const Locked locked(pool.lock);
  while (list.count > batchOf(sizeClass)) {
    Block& block = list.pop();
    takeBack(pool, *spanAt(block.address), block);
  }
}

void forSlabLocks(LockAction action) {
  for (auto& arena : pools) {
    for (Pool& pool : arena) action(pool.lock);
  }
  action(chunkLock);
}

}  // namespace mpatrol
