#include "library/calls/scopes.h"

#include "heap/internal_vector.h"
#include "library/calls/observer.h"
#include "library/lock.h"

namespace mpatrol::library {
namespace {

struct Scoped {
  Slot slot;
  uint64_t index;  // tells whether dealloca has been quicker
  Address scope;

  bool isAlive() const {
    return hasRecord(slot) && recordOf(slot).index == index && statusOf(slot) == Status::Allocated;
  }
};

__thread InternalVector<Scoped> scoped __attribute__((tls_model("initial-exec")));
ThreadEndHook endHook;

void releaseOne(Thread& thread, Slot slot, const Call& cause) {
  Call call{MP_AT_DEALLOCA, nameOf(MP_AT_DEALLOCA), {cause.request.caller, Kind::Free}, cause.source, cause.site};
  CallObserver observer(call, true);
  releaseAs(thread, pointerTo(slot.block->address), call.request, &observer);
}

void onThreadEnd(void* /*value*/) {
  const LibraryLock lock;
  releaseScopedBelow(callOf({MP_CALLER(), Kind::Free}), UINTPTR_MAX);
  scoped.release();
}

}  // namespace

void addScoped(Slot slot, const void* scope) {
  if (scoped.empty()) endHook.arm(onThreadEnd, &endHook);
  scoped.push({slot, recordOf(slot).index, addressOf(scope)});
}

bool hasScopedBelow(Address stackPointer) { return !scoped.empty() && scoped.back().scope < stackPointer; }

void releaseScopedBelow(const Call& cause, Address stackPointer) {
  Thread& thread = thisThread();
  // Addresses on a signal stack or a coroutine's say nothing about another stack.
  const auto hasEnded = [&](Address scope) {
    const bool sameStack = thread.stack.contains(scope) && thread.stack.contains(stackPointer);
    return stackPointer == UINTPTR_MAX || (sameStack && scope < stackPointer);
  };
  while (!scoped.empty() && (!scoped.back().isAlive() || hasEnded(scoped.back().scope))) {
    const Scoped block = scoped.pop();
    if (block.isAlive()) releaseOne(thread, block.slot, cause);
  }
}

}  // namespace mpatrol::library
