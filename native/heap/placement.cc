#include "heap/placement.h"

#include <algorithm>
#include <utility>

#include "heap/settings.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

Lock lock;
SpanQueue unmapped[kArenas];  // records whose memory is gone
SpanQueue reserved;           // tracked records that keep one inaccessible granule
Range reservation;
std::atomic<size_t> guardedSpans;

// To give a page back and have it faulted in again costs more than opening and closing it.
constexpr size_t kMostKeptPagesOfSamples = 2048;
std::atomic<size_t> keptPages;

bool keepsItsGranule(const Span& span) { return span.guarded && span.range.size() == kGranule; }

bool hasOnePage(const Span& span) {
  return span.data.begin == span.range.begin + pageSize() && span.data.size() <= pageSize();
}

Span* spanRecord(Arena arena) {
  {
    const Locked locked(lock);
    if (Span* span = unmapped[static_cast<size_t>(arena)].pop()) return span;
  }
  Span* span = newSpan(arena, 1);
  if (span == nullptr) return nullptr;
  span->paged = true;
  span->carved.store(1, std::memory_order_relaxed);
  enlistSpan(*span);
  return span;
}

Address reserveGranule() {
  const Locked locked(lock);
  if (reservation.size() == 0) {
    constexpr size_t kSize = 64 * kGranule;
    const Address begin = mapPages(kSize, kGranule, Protection::None, zoneOf(Arena::Tracked));
    if (begin == 0) return 0;
    reservation = {begin, begin + kSize};
  }
  reservation.begin += kGranule;
  return reservation.begin - kGranule;
}

void unmapSpan(Span& span) {
  assignGranules(span.range, nullptr);
  unmapPages(span.range);
  const Locked locked(lock);
  unmapped[static_cast<size_t>(span.arena)].push(span);
}

Span* mapSpan(Arena arena, size_t size, size_t alignment, bool guarded) {
  const bool pooled = guarded && size == kGranule;
  if (pooled) {
    const Locked locked(lock);
    if (Span* span = reserved.pop()) return span;
  }
  Span* span = spanRecord(arena);
  if (span == nullptr) return nullptr;
  const Protection protection = guarded ? Protection::None : Protection::ReadWrite;
  const Address begin =
      pooled ? reserveGranule() : mapPages(size, std::max(alignment, kGranule), protection, zoneOf(arena));
  span->range = {begin, begin == 0 ? 0 : begin + size};
  span->guarded = guarded;
  if (begin != 0 && assignGranules(span->range, span)) return span;
  unmapSpan(*span);
  return nullptr;
}

// The span's `data` holds at least `bytes`, starts at a multiple of `alignment`, and reads as zeros. A guarded span
// has an inaccessible page on each side. There is no slot when the kernel refuses.
Slot takePages(Arena arena, size_t bytes, size_t alignment, bool guarded) {
  const size_t before = guarded ? std::max(pageSize(), alignment) : 0;
  const size_t usable = alignUp(bytes, pageSize());
  Span* span = mapSpan(arena, alignUp(before + usable + (guarded ? pageSize() : 0), kGranule), alignment, guarded);
  if (span == nullptr) return {};
  span->closed = false;
  span->openers = 0;
  span->steps = 0;
  span->data = guarded ? Range{span->range.begin + before, span->range.begin + before + usable} : span->range;
  const bool isUsed = std::exchange(span->keepsPage, false);
  if (isUsed) keptPages.fetch_sub(1, std::memory_order_relaxed);
  if (isUsed && !hasOnePage(*span)) discardPages(span->range);
  if (guarded && !protectPages(span->data, Protection::ReadWrite)) {
    unmapSpan(*span);
    return {};
  }
  if (isUsed && hasOnePage(*span)) fill(span->data, repeatByte(0));
  if (guarded) guardedSpans.fetch_add(1, std::memory_order_relaxed);
  return {span, span->blocks};
}

}  // namespace

void givePages(Span& span) {
  span.blocks->publish(State::Empty);
  if (span.guarded) guardedSpans.fetch_sub(1, std::memory_order_relaxed);
  if (!keepsItsGranule(span)) return unmapSpan(span);
  const size_t mostKept = settings.guardPages == GuardPages::Sample ? kMostKeptPagesOfSamples : guardedSpanLimit();
  span.keepsPage = hasOnePage(span) && keptPages.load(std::memory_order_relaxed) < mostKept;
  if (span.keepsPage) {
    keptPages.fetch_add(1, std::memory_order_relaxed);
  } else {
    discardPages(span.range);
  }
  const Locked locked(lock);
  reserved.push(span);
}

size_t guardedSpanCount() { return guardedSpans.load(std::memory_order_relaxed); }

size_t guardedSpanLimit() {
  static std::atomic<size_t> limit{0};
  if (limit.load(std::memory_order_relaxed) == 0) {
    // A quarter of the mappings is left to the rest of the process.
    limit.store(std::max<size_t>(mostMappings() * 3 / 8, 1), std::memory_order_relaxed);
  }
  return limit.load(std::memory_order_relaxed);
}

void forPageLocks(LockAction action) { action(lock); }

Slot placeOnPages(Arena arena, const Shape& shape, const Style& style) {
  const GuardedEnd end = shape.guardedEnd;
  const bool guarded = end != GuardedEnd::None;
  const bool touches = guarded && end != GuardedEnd::Apart;
  const size_t guard = guarded ? style.guardReach : style.guardSize;
  size_t front = touches ? 0 : alignUp(guard, std::max(shape.alignment, kSlotAlignment));
  if (end == GuardedEnd::WatchedEnd) front = -alignDown(shape.size, shape.alignment) % pageSize();
  const size_t bytes = front + shape.size + (touches ? 0 : guard + shape.headroom);
  // A block of no bytes still gets a page, so that its address is its own.
  const Slot slot = takePages(arena, std::max<size_t>(bytes, 1), shape.alignment, guarded);
  if (!slot) return {};
  Block& block = *slot.block;
  block.claim();
  Range& data = slot.span->data;
  block.address = end == GuardedEnd::Tight ? data.end - shape.size : data.begin + front;
  if (end == GuardedEnd::Upper) block.address = alignDown(data.end - shape.size, shape.alignment);
  block.size = shape.size;
  if (isWatched(end)) data.end = block.end();
  writeGuards(*slot.span, block, style);
  return slot;
}

bool hasRoomFor(const Span& span, const Block& block, size_t size) {
  const size_t room = span.slotOf(block).end - block.address;
  const size_t guard = span.guarded ? 0 : styleOf(span, block).guardSize;
  return size <= room && guard <= room - size;
}

bool fitsInPlace(const Span& span, const Block& block, size_t size) {
  return !span.guarded && hasRoomFor(span, block, size) && size >= (span.slotOf(block).end - block.address) / 2;
}

}  // namespace mpatrol
