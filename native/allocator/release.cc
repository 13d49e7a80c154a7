#include "allocator/meters.h"
#include "allocator/pairing.h"
#include "allocator/start.h"
#include "allocator/steps.h"
#include "checks/loans.h"
#include "checks/misuse.h"
#include "checks/quarantine.h"
#include "heap/placement.h"
#include "heap/policy.h"
#include "stacks/code.h"
#include "threads/ended.h"

namespace mpatrol {

namespace {

// A pointer left in Node's freed memory would turn up in its next block, and hide a leak.
constexpr size_t kPlainBytesWiped = 4 * kKiB;

MP_COLD void reportRelease(Thread& thread, MisuseCode code, Slot slot, bool freed, void* pointer,
                           const Request& request, const Detail& detail = {}) {
  // The loader frees blocks that it made before any allocator was there.
  if (roleOfCaller(request.caller.pc) == Role::Loader) return;
  Trace trace;
  traceThroughNode(thread, request.caller, trace);
  const Address at = addressOf(pointer);
  Incident incident{code, Access::Release, nameOf(request.kind), slot, freed, {at, at}, &trace};
  incident.detail = detail;
  report(thread, incident);
}

// The block is freed all the same, under any policy: its family is right, and glibc reads neither number.
MP_COLD void reportIfWrongDelete(Thread& thread, Slot slot, void* pointer, const Request& request) {
  const Detail fault = faultOfDelete(*slot.block, request);
  if (fault) reportRelease(thread, MisuseCode::INCOMP, slot, false, pointer, request, fault);
}

MP_COLD void reportBadPointer(Thread& thread, Slot slot, State state, void* pointer, const Request& request) {
  const Block& block = *slot.block;
  if (state == State::Empty) {
    reportRelease(thread, MisuseCode::NOTALL, {}, false, pointer, request);
  } else if (state != State::Live && addressOf(pointer) == block.address) {
    reportRelease(thread, MisuseCode::PRVFRD, slot, true, pointer, request);
  } else {
    reportRelease(thread, MisuseCode::MISMAT, slot, state != State::Live, pointer, request);
  }
}

// The thread-locals of a live thread go only when their library is unloaded. As with its statics, what they held is
// retained and not lost.
MP_COLD void pinIfThreadLocals(const Block& freed) {
  if (!policy.scansForLeaks || !freed.has(kForeign) || endedOwnerOf(freed) != 0) return;
  for (Address at = freed.address; at + sizeof at <= freed.end(); at += sizeof at) {
    Block* held = slotAt(load<Address>(at)).block;
    if (held != nullptr && held->isLiveResource()) held->set(kPinned);
  }
}

}  // namespace

Slot claimBlock(Thread& thread, void* pointer, const Request& request, Observer* observer) {
  const Slot slot = slotAt(addressOf(pointer));
  if (MP_UNLIKELY(!slot)) {
    reportRelease(thread, MisuseCode::NOTALL, {}, false, pointer, request);
    return {};
  }
  Block& block = *slot.block;
  const State state = block.claim();
  const bool atStart = addressOf(pointer) == block.address;
  if (MP_UNLIKELY(state != State::Live || (!atStart && !isOffByArrayCount(block, pointer, request)))) {
    reportBadPointer(thread, slot, state, pointer, request);
    block.letGo(state);
    return {};
  }
  const bool mismatched =
      block.has(kOwned) && MP_UNLIKELY(familyOf(block.kind) != familyOf(request.kind)) && !isExcused(block, request);
  if (mismatched) reportRelease(thread, MisuseCode::INCOMP, slot, false, pointer, request);
  const bool isDelete = block.has(kOwned) && familyOf(request.kind) != Family::C;
  if (isDelete && MP_UNLIKELY(differsFromNew(block, request)) && familyOf(block.kind) == familyOf(request.kind))
    reportIfWrongDelete(thread, slot, pointer, request);
  verify(thread, slot, false);
  if (!(mismatched && policy.refusesBadCalls) && (observer == nullptr || observer->allows(slot))) return slot;
  block.publish(State::Live);
  return {};
}

void uncountBlock(Thread& thread, const Block& block) {
  if (!block.has(kOwned) || block.has(kLoading)) return;
  if (block.call == thread.call.serial) {
    thread.call.evidence--;
    thread.call.sitesLeft -= block.site;
  }
  meterRelease(thread, block.event, block.size);
}

void freeBlock(Thread& thread, Slot slot, const Request& request, Observer* observer) {
  const SiteId observed = observer == nullptr ? 0 : observer->freeing(slot);
  Span& span = *slot.span;
  Block& block = *slot.block;
  const bool byNode = nodeCode.contains(request.caller.pc) && !block.has(kOwned);
  if (span.arena == Arena::Plain) {
    // A free by the loader is how the core learns that a binary may have gone.
    if (!byNode && roleOfCaller(request.caller.pc) == Role::Loader) pinIfThreadLocals(block);
    if (MP_LIKELY(block.has(kFastPath))) {
      fast_path::poison(UnknownWidth(), block.address, block.size);
    } else if (!span.paged) {
      fill({block.address, block.address + std::min(block.size, kPlainBytesWiped)}, kPlainStyle.freePattern);
    }
    return vacate(thread.cache, span, block);
  }
  if (!byNode) block.freeSite = observer == nullptr ? ownedSiteOf(thread, request.caller) : observed;
  if (block.freeSite != 0) noteFreeingCall(thread, block);
  if (MP_UNLIKELY(block.has(kReported))) block.clear(kReported);
  if (Loan* loan = MP_UNLIKELY(thread.isInFinalizer()) ? loanOf(block) : nullptr) loan->finalized = true;
  quarantine(thread, span, block);
}

void releaseAs(Thread& thread, void* pointer, const Request& request, Observer* observer) {
  if (observer != nullptr) observer->begin(Step::Release, pointer);
  const Slot slot = pointer == nullptr ? Slot{} : claimBlock(thread, pointer, request, observer);
  if (MP_UNLIKELY(!slot)) return;
  uncountBlock(thread, *slot.block);
  freeBlock(thread, slot, request, observer);
}

namespace {

__attribute__((noinline, flatten)) void releaseForAnyone(void* pointer, const Request& request) {
  const Wrapper* current = wrapper.load(std::memory_order_acquire);
  if (pointer == nullptr && current == nullptr) return;
  Thread& thread = startedThread();
  if (MP_UNLIKELY(current != nullptr) && !thread.coreAtWork) return current->release(pointer, request);
  releaseAs(thread, pointer, request, nullptr);
}

// Whether a freed block goes straight to the thread's quarantine, with nobody to be told.
MP_INLINE bool isReleaseUnobserved(const Thread& thread) {
  return wrapper.load(std::memory_order_relaxed) == nullptr &&
         freeObserver.load(std::memory_order_relaxed) == nullptr && policy.quarantines && !thread.isInFinalizer();
}

MP_INLINE bool isOrdinaryRelease(const Block& block, const void* pointer, const Request& request) {
  constexpr uint16_t kWanted = kOwned | kFastPath;
  const Family family = familyOf(request.kind);
  return (block.flags.load(std::memory_order_relaxed) & (kWanted | kReported | kRecorded)) == kWanted &&
         addressOf(pointer) == block.address && familyOf(block.kind) == family &&
         (family == Family::C || !differsFromNew(block, request));
}

// Does what `releaseAs` would, for a small block that an addon frees rightly from a stack that is known.
constexpr auto releaseForAddon = [](auto width, Thread* thread, void* pointer, const Request* request) {
  const Slot slot = slotAt(addressOf(pointer));
  if (MP_UNLIKELY(!slot || slot.span->arena == Arena::Plain || slot.span->slotSize > fast_path::kLargestSlot ||
                  !isReleaseUnobserved(*thread)))
    return releaseForAnyone(pointer, *request);
  Block& block = *slot.block;
  // These arrive while the stack is read.
  prefetchRecord(&block);
  fast_path::prefetch(addressOf(pointer), slot.span->slotSize);
  const SiteId site = knownSite(*thread, request->caller);
  if (MP_UNLIKELY(site == 0 || !block.tryClaim(State::Live))) return releaseForAnyone(pointer, *request);
  const fast_path::Layout layout{addressOf(pointer), block.size, slot.span->slotSize};
  if (MP_UNLIKELY(!isOrdinaryRelease(block, pointer, *request) || !fast_path::isIntact(width, layout, false))) {
    block.publish(State::Live);
    return releaseForAnyone(pointer, *request);
  }
  fast_path::poison(width, layout.address, layout.size);
  uncountBlock(*thread, block);
  block.freeSite = site;
  noteFreeingCall(*thread, block);
  block.publish(State::Freed);
  enqueueSmall(width, *thread, *slot.span, block);
};

}  // namespace

void release(void* pointer, const Request& request) {
  Thread* thread = thisThreadOrNull;
  if (nodeCode.contains(request.caller.pc) || thread == nullptr) return releaseForAnyone(pointer, request);
  withVectors(UnknownWidth(), releaseForAddon, thread, pointer, &request);
}

void releaseForCore(void* pointer) {
  const CoreAtWork atWork(thisThread());
  release(pointer, {MP_CALLER(), Kind::Free});
}

size_t usableSize(const void* pointer) {
  const Slot slot = slotAt(addressOf(pointer));
  return slot && slot.block->address == addressOf(pointer) ? slot.block->size : 0;
}

}  // namespace mpatrol
