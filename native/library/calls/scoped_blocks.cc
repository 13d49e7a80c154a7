#include "library/calls/scoped_blocks.h"

#include <algorithm>

#include "checks/scopes.h"
#include "heap/internal_vector.h"
#include "library/calls/locked_call.h"
#include "library/calls/observer.h"
#include "stacks/walk.h"

namespace mpatrol::library {
namespace {

// The words that link a function's frame to those of its callers. None changes while the function runs. Once it has
// returned, the next call from any of those frames overwrites one, however deep the stack then grows.
struct Links {
  static constexpr size_t kMost = 16;

  size_t count;
  StackWord words[kMost];
};

Links linksOf(const Call& call) {
  Links links{};
  const Registers& caller = call.request.caller;
  // Otherwise the header's wrapper could not be unwound, and the first frame is that short-lived one.
  if (caller.pc != (addressOf(call.source.caller) & kAddressMask)) return links;
  size_t seen = 0;
  const auto visit = [&](Address /*pc*/, Address /*sp*/, Role role) {
    // V8 rewrites the addresses that return to its own code.
    if (role != Role::Addon && role != Role::Relay) return false;
    links.count = seen;
    return seen < Links::kMost;
  };
  const auto lookUp = [](Address pc) { return codeAt(pc); };
  walkByRules(caller, 0, thisThread().stack, lookUp, visit, [&](Address slot) {
    if (seen < Links::kMost) links.words[seen++] = StackWord::at(slot);
  });
  return links;
}

bool isBroken(const Links& links) {
  return std::any_of(links.words, links.words + links.count, [](const StackWord& word) { return word.hasChanged(); });
}

struct Scoped {
  Slot slot;
  uint64_t index;  // tells whether dealloca has been quicker
  Address scope;
  Links links;

  bool isAlive() const {
    return hasRecord(slot) && recordOf(slot).index == index && statusOf(slot) == Status::Allocated;
  }

  // Addresses on a signal stack or a coroutine's say nothing about another stack.
  bool hasEnded(Address stackPointer) const {
    const Range stack = thisThread().stack;
    return stackPointer == UINTPTR_MAX || isBroken(links) ||
           (stack.contains(scope) && stack.contains(stackPointer) && scope < stackPointer);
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

void beforeCheckOf(Slot slot) {
  if (scoped.empty() || thisThread().coreAtWork || !hasRecord(slot)) return;
  const Registers caller = MP_CALLER();
  if (!isScoped(static_cast<__mp_alloctype>(recordOf(slot).type)) || !hasScopedBelow(caller.sp)) return;
  Call call = callOf({caller, Kind::Free});
  takeStack(call);
  const LockedCall releasesThem(call);
}

}  // namespace

void addScoped(Slot slot, const Call& call) {
  if (scoped.empty()) endHook.arm(onThreadEnd, &endHook);
  scoped.push({slot, recordOf(slot).index, addressOf(call.source.scope), linksOf(call)});
  scopeObserver.store(beforeCheckOf, std::memory_order_relaxed);
}

bool hasScopedBelow(Address stackPointer) { return !scoped.empty() && scoped.back().hasEnded(stackPointer); }

void releaseScopedBelow(const Call& cause, Address stackPointer) {
  Thread& thread = thisThread();
  while (!scoped.empty() && (!scoped.back().isAlive() || scoped.back().hasEnded(stackPointer))) {
    const Scoped block = scoped.pop();
    if (block.isAlive()) releaseOne(thread, block.slot, cause);
  }
}

}  // namespace mpatrol::library
