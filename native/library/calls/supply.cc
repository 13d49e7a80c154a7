#include "library/calls/supply.h"

#include <cerrno>
#include <new>

#include "checks/damage.h"
#include "heap/notices.h"
#include "heap/placement.h"
#include "heap/settings.h"
#include "library/blocks/accounts.h"
#include "library/blocks/freed_queue.h"
#include "library/errors/diagnostic.h"
#include "library/errors/endings.h"
#include "library/handlers.h"
#include "library/log/log.h"
#include "library/log/places.h"
#include "platform/system.h"
#include "stacks/code.h"

// Weak, so that the core does not bring the C++ library into a C program.
#define MP_FROM_CPP_LIBRARY(name) __asm__(name) __attribute__((weak, visibility("default")))
std::new_handler getNewHandler() MP_FROM_CPP_LIBRARY("_ZSt15get_new_handlerv");
std::new_handler setNewHandler(std::new_handler) MP_FROM_CPP_LIBRARY("_ZSt15set_new_handlerPFvvE");

namespace mpatrol::library {
namespace {

uint64_t randomState;

bool failsAtRandom() {
  if (!options.on(Option::FailFreq)) return false;
  randomState += 0x9E3779B97F4A7C15ULL;
  return mix(mix(0, randomState), 0) % options[Option::FailFreq] == 0;
}

// The loader's tables, and what the C++ library sets aside as it starts, are not the program's to free.
bool isRuntimesOwn(const Site& site) {
  for (uint32_t index = 0; index < site.depth; index++) {
    const Role role = codeAt(site.frames()[index]).role();
    if (role != Role::Relay) return role == Role::Loader;
  }
  return false;
}

// Free memory is used again at once, and that would wipe out the signs of a late write.
void verifyNextSlot(Thread& thread, const Call& call) {
  const Request& request = call.request;
  if (request.size > kLargestSlot || request.alignment > kLargestSlot) return;
  const size_t bytes = slotBytesFor({request.size, alignmentOf(call)}, styles[currentStyle]);
  if (bytes > kLargestSlot || settings.guardPages != GuardPages::Off) return;
  const Slot slot = takeSlot(thread.cache, Arena::Tracked, sizeClassOf(bytes));
  if (!slot) return;
  if (slot.block->tryClaim(State::Spare)) {
    verify(thread, slot, true);
    slot.block->publish(State::Spare);
  }
  giveSlot(thread.cache, *slot.span, *slot.block);
}

void noteLostGuardPages() {
  static bool noted;
  if (noted || settings.hosted || (pendingNotices & kMappingsExhausted) == 0) return;
  noted = true;
  totals.warnings++;
  log().put("WARNING: PAGEALLOC is near vm.max_map_count, so some blocks get guard bytes and no pages\n\n");
}

bool mustSucceed(__mp_alloctype type) { return isScoped(type) || (type >= MP_AT_XMALLOC && type <= MP_AT_XREALLOC); }

// A new-handler can only have been set after ours, which it then replaces.
__mp_nomemoryhandler noMemoryHandler() {
  if (getNewHandler != nullptr && getNewHandler() != nullptr) handlers.noMemory = nullptr;
  return handlers.noMemory;
}

}  // namespace

Attribution attributeCall(Call& call) {
  const Attribution attribution = attribute(thisThread(), call.request);
  if (attribution.site == nullptr) return attribution;
  if (!settings.hosted && isRuntimesOwn(*attribution.site)) return {Arena::Plain, attribution.kind, kForeign, nullptr};
  call.site = attribution.site->id;
  return attribution;
}

bool isGranted(const Call& call, const Attribution& attribution, size_t replaced) {
  if (!attribution.counts()) return true;
  const size_t size = call.request.size;
  const uint64_t largest = options[Option::MaxAlloc];
  if (largest != 0 && size > largest) {
    diagnose(MP_ET_ALLBIG, {}, "request for %zu bytes exceeds the maximum of %lu", size, largest);
    return false;
  }
  const uint64_t limit = options[Option::Limit];
  const bool overLimit =
      limit != 0 && size > replaced && (size > limit || totals.allocated.bytes - replaced > limit - size);
  return !overLimit && !failsAtRandom() && !isDoomed(attribution, call.request);
}

Slot obtain(Thread& thread, const Call& call, const Attribution& attribution, size_t headroom) {
  if (!settings.hosted && attribution.site != nullptr) verifyNextSlot(thread, call);
  const bool needsMappings = options.on(Option::PageAlloc) && fencedSpanCount() >= fencedSpanLimit();
  if (needsMappings) trimFreed(thread, totals.freed.count / 2);
  Slot slot = makeBlock(thread, attribution, call.request, options.on(Option::PageAlloc) ? 0 : headroom);
  if (!slot && call.request.size < kLargestBlock && trimFreed(thread, 0)) {
    slot = makeBlock(thread, attribution, call.request, 0);
  }
  noteLostGuardPages();
  return slot;
}

void seedFailures() {
  if (!options.on(Option::FailSeed))
    options.set(Option::FailSeed, mix(monotonicMilliseconds(), getpid()) % 999'999'999 + 1);
  randomState = options[Option::FailSeed];
}

bool recovers(Call& call, unsigned attempts) {
  const bool repeats = call.type == MP_AT_NEW || call.type == MP_AT_NEWVEC;
  const __mp_nomemoryhandler handler = noMemoryHandler();
  if (handler != nullptr && !call.refused && (attempts == 1 || repeats)) {
    const Place place = placeForHandler(call);
    handler(place.function, place.file, place.line, pointerTo(call.request.caller.pc));
    call.logged = false;
    return true;
  }
  if (mustSucceed(call.type)) {
    const Turn turn(call);
    diagnose(MP_ET_OUTMEM, {}, "out of memory");
    abortProgram();
  }
  if (options.on(Option::CheckFails) && !call.refused && call.site != 0) {
    const Turn turn(call);
    diagnose(MP_ET_ALLNUL, {}, "request for %zu bytes failed", call.request.size);
  }
  errno = ENOMEM;
  return false;
}

__mp_nomemoryhandler setNoMemoryHandler(__mp_nomemoryhandler handler) {
  const __mp_nomemoryhandler previous = noMemoryHandler();
  if (setNewHandler != nullptr) setNewHandler(nullptr);
  handlers.noMemory = handler;
  return previous;
}

}  // namespace mpatrol::library
