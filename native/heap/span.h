#pragma once

#include "heap/block.h"
#include "platform/system.h"

namespace mpatrol {

// Node's own blocks are kept apart, so that the check after each test need not walk them.
enum class Arena : uint8_t { Plain, Tracked };
constexpr size_t kArenas = 2;

// Node's memory is full of its own addresses, shifted or half overwritten. One that landed in a lost block would hide
// it.
constexpr Zone zoneOf(Arena arena) { return arena == Arena::Tracked ? Zone::Apart : Zone::Common; }

// Room beside each tracked block for the C library's fields. It costs memory only once it is written.
constexpr size_t kSideBytes = 96;

// A run of granules that holds equal slots, or one block on pages of its own. Its record is never freed.
struct Span {
  Range range;
  Block* blocks;
  char* sides;
  size_t slotSize;
  uint64_t reciprocal;  // turns an offset into a slot's index; 0 where there is one slot
  uint32_t slotCount;
  std::atomic<uint32_t> carved;  // slots from here on are Empty
  Arena arena;
  uint8_t sizeClass;
  bool paged;
  Span* older;  // in the list of all spans of the arena

  // Guarded by the lock of the pool that the span belongs to.
  Span* nextInPool;
  uint64_t* spare;      // a bit for each slot that has come back
  uint32_t firstSpare;  // no word before this one has a bit
  uint32_t lent;
  bool listed;

  // For a paged span: the bytes that may be touched, and whether inaccessible pages lie around them. They are whole
  // pages, unless the block is watched.
  Range data;
  bool guarded;
  bool keepsPage;                 // it has no block, and the one page of the last is still there, closed
  std::atomic<bool> closed;       // its block is freed, and the core has made `data` inaccessible too
  std::atomic<uint32_t> openers;  // of its watched page
  std::atomic<uint32_t> steps;    // that have been taken over its closed pages

  static constexpr unsigned kReciprocalShift = 42;

  MP_INLINE size_t indexOf(Address address) const { return (address - range.begin) * reciprocal >> kReciprocalShift; }
  size_t indexOf(const Block& block) const { return static_cast<size_t>(&block - blocks); }

  // The bytes that a block and its guards may use.
  MP_INLINE Range slotOf(const Block& block) const {
    if (paged) return data;
    const Address begin = range.begin + indexOf(block) * slotSize;
    return {begin, begin + slotSize};
  }

  // A program may close pages of its own block, and those are not.
  bool isClosedByCore(Address address) const { return paged && (closed || !data.contains(address)); }

  // Where the closed pages after the block begin.
  Address upperGuard() const { return alignDown(data.end, pageSize()); }

  void* sideOf(const Block& block) const { return sides + indexOf(block) * kSideBytes; }
};

// First in, first out, so that an address is used again as late as can be.
struct SpanQueue {
  Span* head;
  Span* tail;

  void push(Span& span) {
    span.nextInPool = nullptr;
    (head == nullptr ? head : tail->nextInPool) = &span;
    tail = &span;
  }

  Span* pop() {
    Span* span = head;
    if (span != nullptr) head = span->nextInPool;
    return span;
  }
};

Span* newSpan(Arena arena, uint32_t slotCount);
// Adds a span to the list that walks follow.
void enlistSpan(Span& span);
Span* newestSpan(Arena arena);

// Takes no lock: `visit` sees every block that is not Empty, in whatever state it is.
template <typename Visit>
void forEachBlockOf(Span& span, Visit&& visit) {
  const uint32_t carved = span.carved.load(std::memory_order_acquire);
  for (uint32_t index = 0; index < carved; index++) visit(span, span.blocks[index]);
}

template <typename Visit>
void forEachBlock(Arena arena, Visit&& visit) {
  for (Span* span = newestSpan(arena); span != nullptr; span = span->older) forEachBlockOf(*span, visit);
}

}  // namespace mpatrol
