#include "library/calls/locked_call.h"

#include "checks/heap_check.h"
#include "heap/internal_vector.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/calls/observer.h"
#include "library/intern.h"
#include "library/log/log.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {
namespace {

uint64_t callsInRange;

bool checkIsDue() {
  if (options.checkUpper == 0 || totals.allocations < options.checkLower || totals.allocations > options.checkUpper) {
    return false;
  }
  return ++callsInRange % std::max<uint64_t>(options[Option::Check], 1) == 0;
}

// A record outlives the module that its texts came from.
void settleSource(Call& call) {
  __mp_source& source = call.source;
  const Address pc = call.request.caller.pc - 1;
  if (source.file != nullptr) {
    source = {intern(source.func), intern(source.file),    source.line,    source.caller,
              source.scope,        intern(source.typestr), source.typesize};
  } else if (const SourceLine found = lineAt(pc); found.file != nullptr) {
    source.func = functionAt(pc).name;
    source.file = found.file;
    source.line = found.line;
  }
}

struct Scoped {
  Slot slot;
  uint64_t index;  // tells whether dealloca has been quicker
  Address scope;

  bool isAlive() const {
    return hasRecord(slot) && recordOf(slot).index == index && statusOf(slot) == Status::Allocated;
  }

  // Addresses on a signal stack or a coroutine's say nothing about another stack.
  bool hasEnded(Address stackPointer) const {
    const Range stack = thisThread().stack;
    return stackPointer == UINTPTR_MAX ||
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

}  // namespace

LockedCall::LockedCall(Call& call) : outer_(currentCall) {
  if (policy.ticksOnEachCall) takeSnapshot();
  settleSource(call);
  currentCall = &call;
  // Each alloca of a function lies below the last, so one at this call's own address is from an earlier run of it.
  const Address scope = addressOf(call.source.scope);
  releaseScopedBelow(call, scope == 0 ? call.request.caller.sp : scope + 1);
  if (checkIsDue()) checkHeap(thread(), policy.ownsEveryBlock ? CheckDepth::Whole : CheckDepth::Thorough);
}

LockedCall::~LockedCall() {
  currentCall = outer_;
  logIfOpen().flush();
}

void addScoped(Slot slot, const void* scope) {
  if (scoped.empty()) endHook.arm(onThreadEnd, &endHook);
  scoped.push({slot, recordOf(slot).index, addressOf(scope)});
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
