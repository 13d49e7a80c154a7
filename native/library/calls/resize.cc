#include "library/calls/resize.h"

#include <cerrno>

#include "heap/settings.h"
#include "heap/style.h"
#include "interpose/checked.h"
#include "library/blocks/accounts.h"
#include "library/calls/allocation.h"
#include "library/calls/release.h"
#include "library/calls/retire.h"
#include "library/calls/supply.h"
#include "library/errors/diagnostic.h"
#include "library/log/entries.h"
#include "library/log/log.h"

namespace mpatrol::library {
namespace {

enum class Outcome : uint8_t { Done, BadPointer, NoMemory };

bool hasRoom(Slot slot, size_t size) {
  const size_t room = slot.span->slotOf(*slot.block).end - slot.block->address;
  const size_t guard = slot.span->fenced ? 0 : styleOf(*slot.span, *slot.block).guardSize;
  return size <= room && guard <= room - size;
}

// Returns the block, Busy, with its new size and its contents; none if that cannot be had.
Slot reshape(Thread& thread, const Call& call, const Attribution& attribution, Slot old) {
  const size_t size = call.request.size;
  const size_t before = old.block->size;
  if (!isGranted(call, attribution, hasRecord(old) ? before : 0)) return {};
  const bool mustStay = call.type == MP_AT_EXPAND;
  if (mustStay ? hasRoom(old, size) : !options.on(Option::NoFree) && staysInPlace(old, attribution, size)) {
    uncountBlock(thread, *old.block);
    resizeInPlace(old, size);
    if (call.request.zeroed && size > before) rawSet(pointerTo(old.block->address + before), 0, size - before);
    return old;
  }
  const Slot fresh = mustStay ? Slot{} : obtain(thread, call, attribution, headroomFor(*old.block, size));
  if (!fresh) return fresh;
  rawMove(pointerTo(fresh.block->address), pointerTo(old.block->address), std::min(before, size));
  uncountBlock(thread, *old.block);
  return fresh;
}

void stopIfAsked(const Record& record) {
  static bool stopped;
  if (record.resizes != options[Option::ReallocStop] || record.resizes == 0) return;
  if (options.on(Option::AllocStop) ? record.index != options[Option::AllocStop] : stopped) return;
  stopped = true;
  stop();
}

void* resizeClaimed(Thread& thread, const Call& call, const Attribution& attribution, Slot old) {
  const bool known = hasRecord(old);
  const Former former = known ? formerOf(old) : Former{};
  if (known && call.logged) putBlock(log(), old);
  const Slot slot = reshape(thread, call, attribution, old);
  if (!slot) {
    old.block->publish(State::Live);
    return nullptr;
  }
  // A block that passes between the host and owned code enters or leaves the library's accounts.
  const bool owned = attribution.site != nullptr && slot.span->arena == Arena::Tracked;
  if (known && !owned) enterRelease(former, call);
  // expand() leaves a block of the host's where it is, and so the host's.
  const Attribution unchanged{slot.span->arena, old.block->kind, 0, nullptr};
  void* block = commitBlock(thread, *slot.block, slot.span->arena == attribution.arena ? attribution : unchanged);
  if (owned) known ? enterResize(slot, call, former) : enterBlock(slot, call, ++totals.allocations);
  if (slot.block != old.block) retire(thread, old, call);
  if (owned) stopIfAsked(recordOf(slot));
  return block;
}

Outcome attempt(Call& call, const Attribution& attribution, void* pointer, void*& result) {
  const Turn turn(call);
  if (options.on(Option::LogReallocs)) {
    Output& out = beginEntry("REALLOC", call);
    out.putAddress(addressOf(pointer));
    out.put(", ");
    out.putBytes(call.request.size);
    out.put(", ");
    out.putBytes(alignmentOf(call));
    endEntry(call);
  }
  const Slot old = claimFor(turn.thread(), call, pointer);
  result = old ? resizeClaimed(turn.thread(), call, attribution, old) : nullptr;
  logResult(call, result);
  if (!old) return Outcome::BadPointer;
  return result == nullptr ? Outcome::NoMemory : Outcome::Done;
}

void* freeInstead(Call& call, void* pointer) {
  const Turn turn(call);
  call.logged = call.refused = false;
  releaseFor(turn.thread(), call, pointer);
  return nullptr;
}

void* resize(Call& call, const Attribution& attribution, void* pointer) {
  if ((pointer == nullptr || call.request.size == 0) && options.on(Option::CheckReallocs) && isDirect(call)) {
    const Turn turn(call);
    if (pointer == nullptr) diagnose(MP_ET_RSZNUL, {}, "attempt to resize a NULL pointer");
    if (pointer != nullptr) diagnose(MP_ET_RSZZER, {}, "attempt to resize an allocation to size 0");
  }
  if (pointer == nullptr) return makeFor(call, attribution);
  if (call.request.size == 0 && call.type != MP_AT_XREALLOC) return freeInstead(call, pointer);
  call.request.size = std::max<size_t>(call.request.size, 1);

  void* result = nullptr;
  Outcome outcome = attempt(call, attribution, pointer, result);
  for (unsigned attempts = 1; outcome == Outcome::NoMemory && recovers(call, attempts); attempts++) {
    outcome = attempt(call, attribution, pointer, result);
  }
  if (outcome == Outcome::NoMemory && call.type == MP_AT_REALLOCF) freeInstead(call, pointer);
  // Under Jest the worker goes on with a fresh block, since few programs survive a null.
  if (outcome != Outcome::BadPointer || !settings.hosted) return result;
  call.logged = false;
  return makeFor(call, attribution);
}

}  // namespace

void* serveResize(Call& call, const Attribution& attribution, void* pointer) {
  const Bracket bracket(call, addressOf(pointer), call.request.size, alignmentOf(call));
  return bracket.close(resize(call, attribution, pointer));
}

}  // namespace mpatrol::library
