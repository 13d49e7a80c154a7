#include "library/calls/observer.h"

#include <cerrno>
#include <utility>

#include "heap/settings.h"
#include "library/blocks/record.h"
#include "library/calls/allocation.h"
#include "library/calls/release.h"
#include "library/calls/resize.h"
#include "library/calls/supply.h"
#include "library/errors/incidents.h"
#include "library/handlers.h"
#include "library/options/options.h"
#include "signals/faults.h"

namespace mpatrol::library {
namespace {

__thread const __mp_source* deletion __attribute__((tls_model("initial-exec")));

// The library works with the allocator's steps, so any call that follows is a handler's, and is to be observed.
void watchNestedCalls() { thisThread().observing = false; }

// A block of the host's or of the runtime's, in whatever state.
bool isOthers(const void* pointer) {
  const Slot slot = slotAt(addressOf(pointer));
  return slot && !hasRecord(slot) && slot.block->current() != State::Empty;
}

void* makeUnowned(const Attribution& attribution, const Request& request) {
  Thread& thread = thisThread();
  const Slot slot = makeBlock(thread, attribution, request, 0);
  if (slot) return commitBlock(thread, *slot.block, attribution);
  errno = ENOMEM;
  return nullptr;
}

void* onAllocate(const Request& request) {
  Call call = callOf(request);
  const Attribution attribution = attributeCall(call);
  if (attribution.site == nullptr) return makeUnowned(attribution, request);
  watchNestedCalls();
  return serveAllocation(call, attribution);
}

void* onReallocate(void* pointer, const Request& request) {
  Call call = callOf(request);
  const Attribution attribution = attributeCall(call);
  if (attribution.site == nullptr && !hasRecord(slotAt(addressOf(pointer)))) {
    if (settings.hosted) return reallocate(pointer, request);
    const CoreAtWork unowned(thisThread());
    return reallocate(pointer, request);
  }
  watchNestedCalls();
  return serveResize(call, attribution, pointer);
}

bool heedsNull() {
  return options.on(Option::CheckFrees) || options.on(Option::LogFrees) || handlers.prologue != nullptr ||
         handlers.epilogue != nullptr;
}

void onRelease(void* pointer, const Request& request) {
  if (pointer == nullptr ? !heedsNull() : isOthers(pointer)) return release(pointer, request);
  Call call = callOf(request);
  const bool owned = takeStack(call) && (pointer != nullptr || isDirect(call));
  if (!owned && !hasRecord(slotAt(addressOf(pointer)))) return release(pointer, request);
  if (deletion != nullptr && request.kind != Kind::Free) call.source = *deletion;
  watchNestedCalls();
  serveRelease(call, pointer);
}

constexpr Observer kObserver{onAllocate, onReallocate, onRelease};

}  // namespace

void observeHeap() {
  incidentObserver = onIncident;
  fatalSignalObserver = onFatalSignal;
  observer = &kObserver;
}

const __mp_source* setDeletionSource(const __mp_source* source) { return std::exchange(deletion, source); }

}  // namespace mpatrol::library
