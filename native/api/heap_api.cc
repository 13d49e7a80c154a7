// Walking and checking the heap.
#include "api/heap_api.h"

#include "allocator/start.h"
#include "checks/damage.h"
#include "checks/heap_check.h"
#include "heap/policy.h"
#include "library/blocks/record.h"
#include "library/calls/locked_call.h"
#include "library/calls/scoped_blocks.h"
#include "library/lock.h"
#include "library/log/listings.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

using Visit = int (*)(const void* block, void* data);

// The list is complete by now, because `visit` may allocate.
size_t visitAll(const InternalVector<Address>& blocks, Visit visit, void* data) {
  size_t accepted = 0;
  for (const Address address : blocks) {
    const int verdict = visit == nullptr ? __mp_printinfo(pointerTo(address)) : visit(pointerTo(address), data);
    if (verdict < 0) break;
    accepted += verdict > 0 ? 1 : 0;
  }
  return accepted;
}

Address firstDamage(Thread& thread, Slot slot) {
  const State state = slot.block->current();
  const bool freed = state != State::Live;
  if (state == State::Empty || state == State::Busy || (freed && slot.span->paged)) return 0;
  if (!slot.block->tryClaim(state)) return 0;
  Range damage;
  survivesFaults(thread, [&] { damage = isIntact(*slot.span, *slot.block, freed) ? Range{} : damageOf(slot, freed); });
  slot.block->letGo(state);
  return damage.begin;
}

}  // namespace

// Where each call advances the clock, it does so as it begins.
unsigned long __mp_snapshot() { return policy.ticksOnEachCall ? now() : takeSnapshot(); }

size_t __mp_iterate(Visit func, void* data, unsigned long event) {
  ScratchVector<Address> blocks;
  {
    const LibraryLock lock;
    forEachBlock(Arena::Tracked, [&](Span& span, Block& block) {
      const Slot slot{&span, &block};
      const bool live = block.current() == State::Live && block.has(kOwned);
      const bool changed = live ? block.event > event : statusOf(slot) == Status::Freed && recordOf(slot).event > event;
      if (changed) blocks.push(block.address);
    });
  }
  return visitAll(blocks, func, data);
}

size_t __mp_iterateall(Visit func, void* data) {
  ScratchVector<Address> blocks;
  {
    const LibraryLock lock;
    ScratchVector<Region> regions;
    listRegions(regions);
    for (const Region& region : regions) blocks.push(region.range.begin);
  }
  return visitAll(blocks, func, data);
}

int __mp_stats(__mp_heapinfo* info) {
  if (info == nullptr) return 0;
  const LibraryLock lock;
  *info = measureHeap();
  return 1;
}

void __mp_check() {
  Thread& thread = startedThread();
  Call call = callOf({MP_CALLER(), Kind::Free});
  const LibraryLock lock;
  releaseScopedBelow(call, call.request.caller.sp);
  checkHeap(thread, CheckDepth::Whole);
}

void __mp_checkheap(const char* func, const char* file, unsigned long line) {
  Thread& thread = startedThread();
  Call call{MP_AT_MAX, "__mp_checkheap", {MP_CALLER(), Kind::Free}, {func, file, line, nullptr, nullptr, nullptr, 0}};
  takeStack(call);
  const LockedCall locked(call);
  checkHeap(thread, CheckDepth::Whole);
}

void* __mp_checkblock(const void* pointer) {
  const LibraryLock lock;
  Address damage = 0;
  if (pointer == nullptr) {
    forEachBlock(Arena::Tracked, [&](Span& span, Block& block) {
      if (damage == 0) damage = firstDamage(lock.thread(), {&span, &block});
    });
  } else if (const Slot slot = slotAt(addressOf(pointer))) {
    damage = firstDamage(lock.thread(), slot);
  }
  return pointerTo(damage);
}
