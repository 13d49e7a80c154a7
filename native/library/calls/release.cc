#include "library/calls/release.h"

#include "allocator/making.h"
#include "checks/misuse.h"
#include "library/calls/retire.h"
#include "library/calls/turn.h"
#include "library/errors/diagnostic.h"

namespace mpatrol::library {
namespace {

void reportScopeMismatch(Thread& thread, const Call& call, Slot slot) {
  Trace trace;
  traceCall(thread, call.request.caller, trace);
  const Address at = slot.block->address;
  report(thread, {MisuseCode::INCOMP, Access::Release, call.name, slot, false, {at, at}, &trace});
}

}  // namespace

Slot claimFor(Thread& thread, Call& call, void* pointer) {
  const Slot slot = claimForRelease(thread, pointer, call.request);
  if (!slot) return slot;
  const bool scoped = hasRecord(slot) && isScoped(static_cast<__mp_alloctype>(recordOf(slot).type));
  if (!call.refused && scoped != (call.type == MP_AT_DEALLOCA)) reportScopeMismatch(thread, call, slot);
  if (!call.refused) return slot;
  slot.block->publish(State::Live);
  return {};
}

void releaseFor(Thread& thread, Call& call, void* pointer) {
  logRelease(call, pointer);
  if (pointer == nullptr) {
    if (options.on(Option::CheckFrees) && isDirect(call)) diagnose(MP_ET_FRENUL, {}, "attempt to free a NULL pointer");
    return;
  }
  const Slot slot = claimFor(thread, call, pointer);
  if (!slot) return;
  if (!hasRecord(slot) || !recordOf(slot).marked) return releaseClaimed(thread, slot, call);
  slot.block->publish(State::Live);
  diagnose(MP_ET_FREMRK, slot, "attempt to free marked memory allocation " MP_ADDRESS, addressOf(pointer));
}

void serveRelease(Call& call, void* pointer) {
  const Bracket bracket(call, addressOf(pointer), kNoValue, 0);
  {
    const Turn turn(call);
    releaseFor(turn.thread(), call, pointer);
  }
  bracket.close(pointerTo(kNoValue));
}

}  // namespace mpatrol::library
