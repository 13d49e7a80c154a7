#include "allocator/failures.h"
#include "allocator/meters.h"
#include "allocator/start.h"
#include "allocator/steps.h"
#include "checks/chosen_guards.h"
#include "checks/guard_pages.h"
#include "checks/quarantine.h"
#include "checks/watch.h"
#include "heap/notices.h"
#include "stacks/code.h"

namespace mpatrol {

Probe probe;

namespace {

constexpr size_t kLargestHandle = 1 * kKiB;

// The loader's tables, and what the C++ library sets aside as it starts, are not the program's to free.
bool isRuntimesOwn(const Site& site) {
  for (uint32_t index = 0; index < site.depth; index++) {
    const Role role = codeAt(site.frames()[index]).role();
    if (role != Role::Relay) return role == Role::Loader;
  }
  return false;
}

__attribute__((noinline)) Attribution attributeByStack(Thread& thread, const Request& request, Role role) {
  Trace trace;
  Site* site = traceSite(thread, request.caller, trace);
  if (site == nullptr) {
    const bool foreign = trace.tooling || role == Role::Loader;
    return {Arena::Plain, request.kind, foreign ? uint16_t{kForeign} : uint16_t{0}, nullptr};
  }
  if (policy.ownsEveryBlock && isRuntimesOwn(*site)) return {Arena::Plain, request.kind, kForeign, nullptr};
  uint16_t flags = kOwned;
  if (!policy.ownsEveryBlock && isLoading(thread, trace)) flags |= kLoading;
  if (MP_UNLIKELY(thread.leaksIntended != 0)) flags |= kDismissed;
  return {Arena::Tracked, request.kind, flags, site};
}

MP_INLINE Attribution attributeAnew(Thread& thread, const Request& request) {
  if (MP_UNLIKELY(request.size == probe.size.load(std::memory_order_relaxed)) && request.size != 0) {
    probe.learn.load()(request.caller.pc);
  }
  const Role role = roleOfCaller(request.caller.pc);
  if (role == Role::Node) {
    const bool isHandle =
        MP_UNLIKELY(thread.makingHandle) && request.kind == Kind::New && request.size <= kLargestHandle;
    return {isHandle ? Arena::Tracked : Arena::Plain, request.kind, 0, nullptr};
  }
  if (role == Role::Buffers) return {Arena::Tracked, Kind::Buffer, 0, nullptr};
  const bool unowned = role == Role::Loader || role == Role::Tooling || !anyAddon.load(std::memory_order_relaxed);
  if (thread.coreAtWork || (unowned && !policy.ownsEveryBlock)) {
    return {Arena::Plain, request.kind, role == Role::Relay ? uint16_t{0} : uint16_t{kForeign}, nullptr};
  }
  return attributeByStack(thread, request, role);
}

MP_COLD Slot placeUnderPressure(Thread& thread, Arena arena, Shape shape, const Style& style) {
  if (shape.size >= kLargestBlock) return {};
  const bool wantedGuardPage = shape.guardedEnd != GuardedEnd::None;
  shape.guardedEnd = GuardedEnd::None;
  shape.headroom = 0;
  releaseQuarantinedPages(thread);
  const Slot slot = placeBlock(thread.cache, arena, shape, style);
  if (slot && wantedGuardPage) raiseNotice(kMappingsExhausted);
  if (!slot && shape.size < kLargestSlot) raiseNotice(kAddressSpaceExhausted);
  return slot;
}

MP_INLINE Pattern patternFor(const Attribution& attribution, const Style& style) {
  const Pattern usual = style.patternOfNew(attribution.site != nullptr);
  return MP_UNLIKELY(settings.guardPages == GuardPages::Chosen) && usual == kUnwritten ? chosenFill(*attribution.site)
                                                                                       : usual;
}

MP_INLINE Slot makeIn(Thread& thread, const Attribution& attribution, const Shape& shape, const Style& style,
                      bool zeroed) {
  const Arena arena = attribution.arena;
  Slot slot = placeBlock(thread.cache, arena, shape, style);
  if (MP_UNLIKELY(!slot)) slot = placeUnderPressure(thread, arena, shape, style);
  if (MP_UNLIKELY(!slot)) return slot;
  const Address address = slot.block->address;
  if (!zeroed) {
    fill({address, address + std::min(shape.size, style.fillLimit)}, patternFor(attribution, style));
  } else if (!slot.span->paged) {
    fill({address, address + shape.size}, 0);
  }
  if (MP_UNLIKELY(isWatched(shape.guardedEnd)) && slot.span->guarded) beginWatch(*slot.span);
  return slot;
}

MP_INLINE bool suitsFastPath(const Request& request) {
  return request.size <= fast_path::kLargest && request.alignment <= kSlotAlignment;
}

MP_INLINE bool needsOnlyASlot(SiteId site, size_t size, bool loading) {
  return !failuresWanted.load(std::memory_order_relaxed) &&
         settings.alignment.load(std::memory_order_relaxed) <= kSlotAlignment && !mayGetGuardPage(site, size, loading);
}

MP_INLINE bool canTakeFastPath(const Attribution& attribution, const Request& request) {
  if (!suitsFastPath(request)) return false;
  if (attribution.arena == Arena::Plain) return true;
  if (currentStyle.load(std::memory_order_relaxed) != 0 || mayGetOwnPages(attribution.kind)) return false;
  return attribution.site == nullptr || needsOnlyASlot(attribution.site->id, request.size, !attribution.counts());
}

// Does what `makeBlock` would.
template <typename Known>
MP_INLINE Block* makeOnFastPath(Known width, Thread& thread, Arena arena, bool owned, const Request& request) {
  const size_t size = request.size;
  const fast_path::SlotClass slotClass = fast_path::classOf(size);
  Block* block = takeBlock(thread.cache, arena, slotClass.index);
  if (MP_UNLIKELY(block == nullptr)) return nullptr;
  block->awaitVisitor();
  block->publish(State::Busy);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (MP_UNLIKELY(!block->has(kFastPath)))
    block->address = spanAt(block->address)->slotOf(*block).begin + fast_path::kStep;
  block->size = size;
  block->style = 0;
  const Address address = block->address;
  if (arena == Arena::Tracked) {
    fast_path::layOut(width, {address, size, slotClass.size}, request.zeroed ? 0 : styles[0].patternOfNew(owned));
  } else {
    if (request.zeroed) fill({address, address + size}, 0);
    fast_path::writeNearGuards(address, size);
  }
  return block;
}

MP_INLINE void* commitAs(Thread& thread, Block& block, Kind kind, uint16_t flags, SiteId site) {
  const bool counts = (flags & (kOwned | kLoading)) == kOwned;
  block.event = MP_UNLIKELY(thread.call.origin != 0) && counts ? thread.call.origin : now();
  block.next = nullptr;
  block.site = site;
  block.freeSite = 0;
  block.call = (flags & kOwned) == 0 ? 0 : thread.call.serial;
  block.kind = kind;
  block.flags.store(flags, std::memory_order_relaxed);
  if (counts) {
    thread.call.evidence++;
    thread.call.sitesLeft += site;
    meterAllocation(thread, site, block.size);
  }
  void* pointer = pointerTo(block.address);
  // A scan must find the address in a register from the moment that the block is Live.
  asm volatile("" : "+r"(pointer) : : "memory");
  block.publish(State::Live);
  return pointer;
}

// Whether an owned block that the thread makes gets no flag beside that.
MP_INLINE bool isAtOrdinaryWork(const Thread& thread) {
  return (thread.loading.load(std::memory_order_relaxed) | thread.leaksIntended) == 0 && !thread.coreAtWork;
}

Slot makeTracked(Thread& thread, const Attribution& attribution, const Request& request, size_t headroom) {
  const uint8_t index = currentStyle.load(std::memory_order_acquire);
  Shape shape{request.size, std::max(request.alignment, kSlotAlignment), GuardedEnd::None, headroom};
  if (attribution.site != nullptr) shape.alignment = alignmentOfOwned(request);
  if (MP_UNLIKELY(settings.guardPages == GuardPages::Chosen)) {
    if (attribution.site != nullptr || attribution.kind == Kind::Buffer)
      shape.guardedEnd = chosenEnd(attribution.site, request.size, request.alignment, thread.loading != 0);
  } else if (attribution.site != nullptr) {
    if (headroom == 0) shape.guardedEnd = chooseGuardedEnd(*attribution.site, request.size, !attribution.counts());
  } else if (mayGetOwnPages(attribution.kind) && headroom == 0) {
    shape.guardedEnd = choosePagesOfBuffer(thread, request.size);
  }
  if (MP_UNLIKELY(!policy.quarantines)) verifyNextSlot(thread, shape, styles[index]);
  const Slot slot = makeIn(thread, attribution, shape, styles[index], request.zeroed);
  if (slot) slot.block->style = index % kStyles;
  return slot;
}

}  // namespace

Attribution attribute(Thread& thread, const Request& request) {
  // Node's binary also holds code that works for addons.
  const bool mayBeKnown = !nodeCode.contains(request.caller.pc) || codeAt(request.caller.pc - 1).role() == Role::Relay;
  if (const SiteId site = mayBeKnown ? knownSite(thread, request.caller) : 0) {
    if (MP_LIKELY(isAtOrdinaryWork(thread))) return {Arena::Tracked, request.kind, kOwned, &siteOf(site)};
  }
  return attributeAnew(thread, request);
}

size_t alignmentOfOwned(const Request& request) {
  if (request.alignment == kUnaligned) return kUnaligned;
  return std::max(request.alignment, settings.alignment.load(std::memory_order_relaxed));
}

Slot makeBlock(Thread& thread, const Attribution& attribution, const Request& request, size_t headroom) {
  if (attribution.arena == Arena::Plain) {
    const Shape shape{request.size, std::max(request.alignment, kSlotAlignment), GuardedEnd::None, headroom};
    return makeIn(thread, attribution, shape, kPlainStyle, request.zeroed);
  }
  // Held blocks give way when mappings or memory run out.
  const bool holds = settings.heldBlocks.load(std::memory_order_relaxed) != 0;
  if (MP_UNLIKELY(holds) && lacksGuardPages()) trimHeld(thread, heldTally().count / 2);
  const Slot slot = makeTracked(thread, attribution, request, headroom);
  if (MP_LIKELY(slot) || request.size >= kLargestBlock || !trimHeld(thread, 0)) return slot;
  return makeTracked(thread, attribution, request, 0);
}

Block* makeSmallBlock(Thread& thread, const Attribution& attribution, const Request& request) {
  if (!canTakeFastPath(attribution, request)) return nullptr;
  return makeOnFastPath(UnknownWidth(), thread, attribution.arena, attribution.site != nullptr, request);
}

void* commitBlock(Thread& thread, Block& block, const Attribution& attribution) {
  const SiteId site = attribution.site == nullptr ? 0 : attribution.site->id;
  return commitAs(thread, block, attribution.kind, attribution.flags, site);
}

__attribute__((noinline, flatten)) void* allocateAs(Thread& thread, const Attribution& attribution,
                                                    const Request& request, Observer* observer) {
  if (observer != nullptr) observer->begin(Step::Allocate, nullptr);
  if (const Outcome injected = injectFailure(attribution, request, 0); injected != Outcome::Done) {
    return conclude(observer, injected);
  }
  const Slot slot = makeBlock(thread, attribution, request, 0);
  if (MP_UNLIKELY(!slot)) return conclude(observer, Outcome::NoMemory);
  void* pointer = commitBlock(thread, *slot.block, attribution);
  if (observer != nullptr) observer->made(slot);
  return conclude(observer, Outcome::Done, pointer);
}

namespace {

__attribute__((noinline, flatten)) void* allocateForAnyone(const Request& request, bool isStackNew = false) {
  Thread& thread = startedThread();
  Attribution attribution = isStackNew ? attributeAnew(thread, request) : attribute(thread, request);
  const Wrapper* current = attribution.site == nullptr ? nullptr : wrapper.load(std::memory_order_acquire);
  // The copies keep `attribution` in registers on the fast path.
  if (MP_UNLIKELY(current != nullptr)) return current->allocate(Attribution(attribution), request);
  Block* block = makeSmallBlock(thread, attribution, request);
  if (MP_UNLIKELY(block == nullptr)) return allocateAs(thread, Attribution(attribution), request, nullptr);
  attribution.flags |= kFastPath;
  return commitBlock(thread, *block, attribution);
}

// Most blocks of an addon are small, and come from a stack that is known. They need no look at their site's record.
constexpr auto allocateForAddon = [](auto width, Thread* thread, const Request* request) {
  const SiteId site = knownSite(*thread, request->caller);
  const bool ordinary = site != 0 && isAtOrdinaryWork(*thread) && wrapper.load(std::memory_order_relaxed) == nullptr &&
                        currentStyle.load(std::memory_order_relaxed) == 0 && needsOnlyASlot(site, 0, false);
  Block* block = MP_LIKELY(ordinary) ? makeOnFastPath(width, *thread, Arena::Tracked, true, *request) : nullptr;
  if (MP_UNLIKELY(block == nullptr)) return allocateForAnyone(*request, site == 0);
  return commitAs(*thread, *block, request->kind, kOwned | kFastPath, site);
};

}  // namespace

void* allocate(const Request& request) {
  Thread* thread = thisThreadOrNull;
  if (nodeCode.contains(request.caller.pc) || thread == nullptr || !suitsFastPath(request))
    return allocateForAnyone(request);
  return withVectors(UnknownWidth(), allocateForAddon, thread, &request);
}

void* allocateForCore(size_t size) {
  const CoreAtWork atWork(thisThread());
  return allocate({MP_CALLER(), Kind::Malloc, size});
}

}  // namespace mpatrol
