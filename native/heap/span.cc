#include "heap/span.h"

#include "heap/internal_memory.h"

namespace mpatrol {
namespace {

std::atomic<Span*> newest[kArenas];

}  // namespace

Span* newSpan(Arena arena, uint32_t slotCount) {
  const size_t recordBytes = slotCount * sizeof(Block);
  auto* span = static_cast<Span*>(keepForever(sizeof(Span), Use::Always));
  void* records = keepForever(recordBytes + alignUp(slotCount, 64) / 8);
  if (span == nullptr || records == nullptr) return nullptr;
  span->blocks = static_cast<Block*>(records);
  span->spare = pointerTo<uint64_t>(addressOf(records) + recordBytes);
  span->slotCount = slotCount;
  span->arena = arena;
  if (arena == Arena::Plain) return span;
  span->sides = static_cast<char*>(keepForever(slotCount * kSideBytes, Use::Seldom));
  return span->sides == nullptr ? nullptr : span;
}

void enlistSpan(Span& span) {
  std::atomic<Span*>& head = newest[static_cast<size_t>(span.arena)];
  span.older = head.load(std::memory_order_relaxed);
  while (!head.compare_exchange_weak(span.older, &span, std::memory_order_release, std::memory_order_relaxed)) {
  }
}

Span* newestSpan(Arena arena) { return newest[static_cast<size_t>(arena)].load(std::memory_order_acquire); }

}  // namespace mpatrol
