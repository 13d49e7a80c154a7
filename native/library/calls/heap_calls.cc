#include "library/calls/heap_calls.h"

#include <cerrno>
#include <utility>

#include "interpose/checked.h"
#include "library/calls/locked_call.h"
#include "library/calls/observer.h"
#include "library/errors/diagnostic.h"
#include "library/handlers.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

// What the prologue gets as the size of a string that is yet to be measured.
constexpr size_t kCopying = kNoValue - 1;

__thread const __mp_source* deletion __attribute__((tls_model("initial-exec")));

void warnOfOddAllocation(const Call& call) {
  if (call.request.size == 0) diagnose(MP_ET_ALLZER, {}, "attempt to create an allocation of size 0");
  if (call.type != MP_AT_MEMALIGN) return;
  const size_t asked = call.request.kind == Kind::PosixMemalign ? call.request.alignment : call.request.alignmentAsked;
  if (asked == 0) {
    diagnose(MP_ET_ZERALN, {}, "alignment 0 is invalid");
  } else if (!isPowerOfTwo(asked)) {
    diagnose(MP_ET_BADALN, {}, "alignment %zu is not a power of two", asked);
  } else if (asked > pageSize()) {
    diagnose(MP_ET_MAXALN, {}, "alignment %zu is greater than the system page size", asked);
  }
}

void warnOfOddResize(Call& call, const void* pointer) {
  if ((pointer != nullptr && call.request.size != 0) || !options.on(Option::CheckReallocs) || !isDirect(call)) return;
  const LockedCall locked(call);
  if (pointer == nullptr) return diagnose(MP_ET_RSZNUL, {}, "attempt to resize a NULL pointer");
  diagnose(MP_ET_RSZZER, {}, "attempt to resize an allocation to size 0");
}

// After an attempt that got no memory: calls the program's handler, and returns whether to try again. If not, it
// reports the failure, and ends the program for a function that cannot return null.
bool recovers(Call& call, unsigned attempts) {
  const bool repeats = call.type == MP_AT_NEW || call.type == MP_AT_NEWVEC;
  if (!call.refused && (attempts == 1 || repeats) && callNoMemoryHandler(call)) {
    call.logged = false;
    return true;
  }
  if (isScoped(call.type) || (call.type >= MP_AT_XMALLOC && call.type <= MP_AT_XREALLOC)) {
    const LockedCall locked(call);
    diagnose(MP_ET_OUTMEM, {}, "out of memory");
    abortProgram();
  }
  if (options.on(Option::CheckFails) && !call.refused && call.site != 0) {
    const LockedCall locked(call);
    diagnose(MP_ET_ALLNUL, {}, "request for %zu bytes failed", call.request.size);
  }
  return false;
}

void releaseOnce(Call& call, void* pointer) {
  const LockedCall locked(call);
  CallObserver observer(call, call.site != 0);
  releaseAs(locked.thread(), pointer, call.request, &observer);
}

// Allocates where `pointer` is null, and resizes otherwise.
void* attemptOnce(Call& call, const Attribution& attribution, void* pointer, CallObserver& observer) {
  const LockedCall locked(call);
  if (pointer == nullptr) {
    if (attribution.site != nullptr && options.on(Option::CheckAllocs) && isDirect(call)) warnOfOddAllocation(call);
    if (call.request.size == 0 && policy.roundsZeroUp) call.request.size = call.type == MP_AT_PVALLOC ? pageSize() : 1;
  }
  return reallocateAs(locked.thread(), attribution, pointer, call.request, &observer);
}

void* attempt(Call& call, const Attribution& attribution, void* pointer) {
  for (unsigned attempts = 1;; attempts++) {
    CallObserver observer(call, attribution.site != nullptr);
    void* result = attemptOnce(call, attribution, pointer, observer);
    if (!observer.lackedMemory()) return result;
    // A bad pointer has been reported, and only its substitute is tried again.
    if (observer.step() == Step::Allocate) pointer = nullptr;
    if (recovers(call, attempts)) continue;
    if (call.type == MP_AT_REALLOCF && pointer != nullptr) releaseOnce(call, pointer);
    errno = ENOMEM;
    return nullptr;
  }
}

// It precedes the lock.
Attribution attributeCall(Call& call) {
  const Attribution attribution = attribute(thisThread(), call.request);
  if (attribution.site != nullptr) call.site = attribution.site->id;
  return attribution;
}

void* wrapAllocation(Call& call, const Attribution& attribution) {
  const Prologue prologue(call, kNoValue, call.request.size, alignmentOfOwned(call.request));
  return prologue.epilogue(attempt(call, attribution, nullptr));
}

void* wrapResize(Call& call, const Attribution& attribution, void* pointer) {
  const Prologue prologue(call, addressOf(pointer), call.request.size, alignmentOfOwned(call.request));
  warnOfOddResize(call, pointer);
  if (pointer != nullptr && call.type == MP_AT_XREALLOC) call.request.size = std::max<size_t>(call.request.size, 1);
  return prologue.epilogue(attempt(call, attribution, pointer));
}

// Returns false, after an error, for what cannot be copied.
bool measure(Call& call, const char* text, size_t limit, size_t& length) {
  const LockedCall locked(call);
  if (text == nullptr && limit != 0) {
    diagnose(MP_ET_NULOPN, {}, "attempt to perform operation on a NULL pointer");
  } else if (limit != 0) {
    length = Operation(call.name, MisuseCode::STROVF, call.request.caller).lengthOf(text, limit);
  }
  return !call.refused;
}

void* onAllocate(const Attribution& attribution, const Request& request) {
  Call call = callOf(request, attribution.site);
  return wrapAllocation(call, attribution);
}

void* onReallocate(const Attribution& attribution, void* pointer, const Request& request) {
  if (attribution.site == nullptr && !hasRecord(slotAt(addressOf(pointer)))) {
    return reallocateAs(thisThread(), attribution, pointer, request, nullptr);
  }
  Call call = callOf(request, attribution.site);
  return wrapResize(call, attribution, pointer);
}

// The release of a block that has a record, or an owned release of what is no block.
bool concernsLibrary(Call& call, const void* pointer) {
  if (pointer == nullptr) {
    const bool heeded = options.on(Option::CheckFrees) || options.on(Option::LogFrees) ||
                        handlers.prologue != nullptr || handlers.epilogue != nullptr;
    return heeded && takeStack(call) && isDirect(call);
  }
  const Slot slot = slotAt(addressOf(pointer));
  if (slot && !hasRecord(slot) && slot.block->current() != State::Empty) return false;
  return takeStack(call) || hasRecord(slot);
}

void onRelease(void* pointer, const Request& request) {
  Call call = callOf(request);
  if (!concernsLibrary(call, pointer)) return releaseAs(thisThread(), pointer, request, nullptr);
  if (deletion != nullptr && request.kind != Kind::Free) call.source = *deletion;
  wrapRelease(call, pointer);
}

constexpr Wrapper kWrapper{onAllocate, onReallocate, onRelease};

}  // namespace

void* wrapAllocation(Call& call) { return wrapAllocation(call, attributeCall(call)); }

char* wrapCopy(Call& call, const char* text, size_t limit) {
  call.request.alignment = kUnaligned;
  const Attribution attribution = attributeCall(call);
  const Prologue prologue(call, addressOf(text), kCopying, kUnaligned);
  size_t length = 0;
  char* copy = nullptr;
  if (measure(call, text, limit, length)) {
    call.request.size = length + 1;
    copy = static_cast<char*>(attempt(call, attribution, nullptr));
  }
  if (copy != nullptr) {
    rawMove(copy, text, length);
    copy[length] = '\0';
  }
  return static_cast<char*>(prologue.epilogue(copy));
}

void* wrapResize(Call& call, void* pointer) { return wrapResize(call, attributeCall(call), pointer); }

void wrapRelease(Call& call, void* pointer) {
  const Prologue prologue(call, addressOf(pointer), kNoValue, 0);
  releaseOnce(call, pointer);
  prologue.epilogue(pointerTo(kNoValue));
}

void wrapPlainCalls() { wrapper = &kWrapper; }

const __mp_source* setDeletionSource(const __mp_source* source) { return std::exchange(deletion, source); }

}  // namespace mpatrol::library
