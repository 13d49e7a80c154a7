#include "allocator/failures.h"
#include "allocator/start.h"
#include "allocator/steps.h"
#include "heap/placement.h"
#include "heap/policy.h"
#include "heap/settings.h"

namespace mpatrol {
namespace {

// A smaller tracked block always moves, which exposes code that keeps the old pointer. A larger one stays where it
// fits, or growing it in small steps would take quadratic time.
constexpr size_t kAlwaysMovedBelow = 4 * kKiB;

bool staysInPlace(Slot slot, const Attribution& attribution, const Request& request) {
  if (request.mustStay) return hasRoomFor(*slot.span, *slot.block, request.size);
  const bool shouldMove =
      attribution.arena == Arena::Tracked && (request.size < kAlwaysMovedBelow || settings.heldBlocks != 0);
  return !shouldMove && attribution.arena == slot.span->arena && fitsInPlace(*slot.span, *slot.block, request.size);
}

void resizeInPlace(Slot slot, const Request& request) {
  Block& block = *slot.block;
  const Style& style = styleOf(*slot.span, block);
  const size_t added = request.size - std::min(request.size, block.size);
  const size_t filled = request.zeroed ? added : std::min(added, style.fillLimit);
  fill({block.end(), block.end() + filled}, request.zeroed ? 0 : style.patternOfNew(block.has(kOwned)));
  block.clear(kFastPath);
  block.size = request.size;
  writeGuards(*slot.span, block, style);
}

// The room to leave after a block that takes the place of `old`.
size_t headroomFor(const Block& old, size_t size) {
  return settings.leavesHeadroom && size > old.size && size > kLargestSlot && size < kLargestBlock ? size / 2 : 0;
}

// Returns the block with its new size and its contents, Busy, and has taken `old` out of the counts. Or it returns
// none, and has changed nothing. It adds the flag of the block's layout to `attribution`.
Slot reshape(Thread& thread, Slot old, Attribution& attribution, const Request& request, bool observed) {
  if (staysInPlace(old, attribution, request)) {
    uncountBlock(thread, *old.block);
    resizeInPlace(old, request);
    return old;
  }
  if (request.mustStay) return {};
  Block* small = observed || !policy.quarantines ? nullptr : makeSmallBlock(thread, attribution, request);
  if (small != nullptr) attribution.flags |= kFastPath;
  const Slot fresh = small != nullptr ? Slot{spanAt(small->address), small}
                                      : makeBlock(thread, attribution, request, headroomFor(*old.block, request.size));
  if (!fresh) return fresh;
  memcpy(pointerTo(fresh.block->address), pointerTo(old.block->address), std::min(old.block->size, request.size));
  uncountBlock(thread, *old.block);
  return fresh;
}

void* resize(Thread& thread, Slot old, Attribution attribution, const Request& request, Observer* observer) {
  const Outcome injected = injectFailure(attribution, request, old.block->has(kRecorded) ? old.block->size : 0);
  const Slot slot =
      injected == Outcome::Done ? reshape(thread, old, attribution, request, observer != nullptr) : Slot{};
  if (!slot) {
    old.block->publish(State::Live);
    return conclude(observer, injected == Outcome::Done ? Outcome::NoMemory : injected);
  }
  // A block that had to stay in the other arena is nobody's.
  const Attribution unowned{slot.span->arena, old.block->kind, 0, nullptr};
  void* pointer = commitBlock(thread, *slot.block, slot.span->arena == attribution.arena ? attribution : unowned);
  if (observer != nullptr) observer->made(slot);
  if (slot.block != old.block) freeBlock(thread, old, request, observer);
  return conclude(observer, Outcome::Done, pointer);
}

}  // namespace

void* reallocateAs(Thread& thread, const Attribution& attribution, void* pointer, const Request& request,
                   Observer* observer) {
  if (pointer == nullptr) return allocateAs(thread, attribution, request, observer);
  if (request.size == 0) {
    releaseAs(thread, pointer, request, observer);
    return nullptr;
  }
  if (observer != nullptr) observer->begin(Step::Resize, pointer);
  if (const Slot old = claimBlock(thread, pointer, request, observer)) {
    return resize(thread, old, attribution, request, observer);
  }
  conclude(observer, Outcome::BadPointer);
  // Few programs survive a null.
  return policy.refusesBadCalls ? nullptr : allocateAs(thread, attribution, request, observer);
}

void* reallocate(void* pointer, const Request& request) {
  Thread& thread = startedThread();
  const Wrapper* current = wrapper.load(std::memory_order_acquire);
  // Some libraries allocate in no other way, and that one has the fast path.
  if (pointer == nullptr && current == nullptr) return allocate(request);
  const Attribution attribution = attribute(thread, request);
  if (current != nullptr && !thread.coreAtWork) return current->reallocate(attribution, pointer, request);
  return reallocateAs(thread, attribution, pointer, request, nullptr);
}

}  // namespace mpatrol
