#include "library/calls/observer.h"

#include "checks/misuse.h"
#include "heap/notices.h"
#include "heap/policy.h"
#include "library/calls/scoped_blocks.h"
#include "library/errors/diagnostic.h"
#include "library/handlers.h"
#include "library/log/log.h"

namespace mpatrol::library {
namespace {

void logEntry(Call& call, Step step, const void* pointer, uint64_t index) {
  Output& out = beginEntry(step == Step::Allocate ? "ALLOC" : step == Step::Resize ? "REALLOC" : "FREE", call);
  step == Step::Allocate ? out.print("%lu", index) : out.print(MP_ADDRESS, addressOf(pointer));
  if (step != Step::Release) {
    out.put(", ");
    out.putBytes(call.request.size);
    out.put(", ");
    out.putBytes(alignmentOfOwned(call.request));
  }
  endEntry(call);
}

void stop() {
  logIfOpen().flush();
  if (handlers.trap != nullptr) handlers.trap();
}

void stopAtResize(const Record& record) {
  static bool stopped;
  if (record.resizes != options[Option::ReallocStop] || record.resizes == 0) return;
  if (options.on(Option::AllocStop) ? record.index != options[Option::AllocStop] : stopped) return;
  stopped = true;
  stop();
}

void reportScopeMismatch(const Call& call, Slot slot) {
  Thread& thread = thisThread();
  Trace trace;
  traceCall(thread, call.request.caller, trace);
  const Address at = slot.block->address;
  report(thread, {MisuseCode::INCOMP, Access::Release, call.name, slot, false, {at, at}, &trace});
}

void warnOfLostGuardPages() {
  static bool warned;
  if (warned || policy.reportsToWorker || (pendingNotices & kMappingsExhausted) == 0) return;
  warned = true;
  totals.warnings++;
  log().put("WARNING: PAGEALLOC is near vm.max_map_count, so some blocks get guard bytes and no pages\n\n");
}

}  // namespace

void CallObserver::begin(Step step, const void* pointer) {
  step_ = step;
  call_.logged = false;
  if (step == Step::Allocate && !owned_) return;
  if (step == Step::Allocate) index_ = ++totals.allocations;
  const Option logs = step == Step::Allocate ? Option::LogAllocs
                      : step == Step::Resize ? Option::LogReallocs
                                             : Option::LogFrees;
  if (options.on(logs)) logEntry(call_, step, pointer, index_);
  if (step == Step::Release && pointer == nullptr && options.on(Option::CheckFrees) && isDirect(call_)) {
    diagnose(MP_ET_FRENUL, {}, "attempt to free a NULL pointer");
  }
}

bool CallObserver::allows(Slot slot) {
  const Record record = describe(slot);
  if (isScoped(static_cast<__mp_alloctype>(record.type)) != (call_.type == MP_AT_DEALLOCA)) {
    reportScopeMismatch(call_, slot);
    if (policy.refusesBadCalls) return false;
  }
  if (step_ == Step::Release && record.marked) {
    diagnose(MP_ET_FREMRK, slot, "attempt to free marked memory allocation " MP_ADDRESS, slot.block->address);
    return false;
  }
  if (!hasRecord(slot)) return true;
  before_ = copyOf(slot);
  if (call_.logged) putBlock(log(), slot);
  if (step_ == Step::Release && record.index == options[Option::FreeStop]) stop();
  return true;
}

void CallObserver::made(Slot slot) {
  // A resize may pass a block between Node and owned code.
  if (!slot.block->has(kOwned)) {
    if (before_) enterRelease(*before_, call_);
  } else if (before_) {
    enterResize(slot, call_, *before_);
    stopAtResize(recordOf(slot));
  } else {
    enterBlock(slot, call_, step_ == Step::Allocate ? index_ : ++totals.allocations);
    if (isScoped(call_.type)) addScoped(slot, call_);
  }
}

SiteId CallObserver::freeing(Slot slot) {
  if (before_ && step_ == Step::Release) enterRelease(*before_, call_);
  if (before_) noteReleased(slot, call_);
  return call_.site;
}

void CallObserver::end(Outcome outcome, const void* result) {
  outcome_ = outcome;
  if (outcome == Outcome::TooLarge) {
    diagnose(MP_ET_ALLBIG, {}, "request for %zu bytes exceeds the maximum of %lu", call_.request.size,
             options[Option::MaxAlloc]);
  }
  warnOfLostGuardPages();
  logResult(call_, result);
  if (index_ != 0 && index_ == options[Option::AllocStop] && !options.on(Option::ReallocStop)) stop();
}

}  // namespace mpatrol::library
