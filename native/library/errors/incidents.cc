#include "heap/policy.h"
#include "heap/style.h"
#include "library/errors/diagnostic.h"
#include "library/lock.h"
#include "library/log/log.h"

namespace mpatrol::library {
namespace {

constexpr size_t kLongestDump = 256;

// The core remembers a block until its memory is used again. By mpatrol's manual it is gone, unless NOFREE holds it.
bool isForgotten(const Incident& incident) {
  return !policy.quarantines && incident.freed && !describe(incident.slot).held;
}

__mp_errortype codeOfDamage(const Incident& incident) {
  const Block& block = *incident.slot.block;
  if (policy.reportsToWorker) return incident.freed ? MP_ET_FRDCOR : MP_ET_ALLOVF;
  if (incident.trace != nullptr) return MP_ET_ILLMEM;
  if (isForgotten(incident)) return MP_ET_FRECOR;
  if (incident.freed && Range{block.address, block.end()}.contains(incident.range.begin)) return MP_ET_FRDCOR;
  if (describe(incident.slot).guardSize == 0 && !incident.slot.span->guarded) return MP_ET_FRECOR;
  return incident.freed ? MP_ET_FRDOVF : MP_ET_ALLOVF;
}

__mp_errortype codeOf(const Incident& incident) {
  switch (incident.code) {
    case MisuseCode::ALLOVF:
    case MisuseCode::FRDCOR:
      return codeOfDamage(incident);
    case MisuseCode::FRDOPN:
      return isForgotten(incident) ? MP_ET_FREOPN : MP_ET_FRDOPN;
    case MisuseCode::ILLMEM:
      return MP_ET_ILLMEM;
    case MisuseCode::INCOMP:
      return MP_ET_INCOMP;
    case MisuseCode::MISMAT:
      return isForgotten(incident) ? MP_ET_NOTALL : MP_ET_MISMAT;
    case MisuseCode::NOTALL:
      return MP_ET_NOTALL;
    case MisuseCode::PRVFRD:
      return isForgotten(incident) ? MP_ET_NOTALL : MP_ET_PRVFRD;
    case MisuseCode::RNGOVF:
      return MP_ET_RNGOVF;
    case MisuseCode::RNGOVL:
      return MP_ET_RNGOVL;
    default:
      return MP_ET_STROVF;
  }
}

// The damaged guard, or from the damage to the end of what it hit.
Range bytesToShow(const Incident& incident, __mp_errortype code) {
  const Block& block = *incident.slot.block;
  const Guards guards = guardsOf(*incident.slot.span, block, styleOf(*incident.slot.span, block));
  const size_t given = describe(incident.slot).guardSize;
  const size_t guard = given == 0 ? kDefaultStyle.guardSize : given;
  const Range damage = incident.range;
  Range shown{damage.begin, std::max(damage.end, block.end())};
  if (code == MP_ET_FRECOR) {
    shown.end = damage.begin < block.address ? std::max(damage.end, block.address) : guards.rear.end;
  } else if (damage.begin < block.address) {
    shown = {std::min(damage.begin, block.address - guard), block.address};
  } else if (damage.begin >= block.end()) {
    shown = {block.end(), std::max(damage.end, block.end() + guard)};
  }
  shown = {std::max(shown.begin, guards.front.begin), std::min(shown.end, guards.rear.end)};
  if (shown.begin + kLongestDump <= damage.begin) shown.begin = damage.begin;
  return {shown.begin, std::min(shown.end, shown.begin + kLongestDump)};
}

void sayDamage(Diagnostic& diagnostic, __mp_errortype code, const Incident& incident) {
  const Address block = incident.slot.block->address;
  const Address at = incident.range.begin;
  if (code == MP_ET_FRECOR) return diagnostic.say("free memory corruption at " MP_ADDRESS, at);
  if (code == MP_ET_FRDCOR) {
    return diagnostic.say("freed allocation " MP_ADDRESS " has memory corruption at " MP_ADDRESS, block, at);
  }
  diagnostic.say("%sallocation " MP_ADDRESS " has a corrupted overflow buffer at " MP_ADDRESS,
                 incident.freed ? "freed " : "", block, at);
}

// Returns false where the code's own sentence serves.
bool sayDetail(Diagnostic& diagnostic, const Incident& incident) {
  const Detail& detail = incident.detail;
  const DetailName what = detail.what;
  const Address at = incident.range.begin;
  const Address last = incident.range.end - 1;
  const char* written = incident.code == MisuseCode::STROVF ? "string" : "range";
  if (what == DetailName::DeleteSize) {
    diagnostic.say(MP_ADDRESS " was allocated with size %zu, not %zu", at, detail.limit, detail.given);
  } else if (what == DetailName::DeleteAlignment && detail.limit == 0) {
    diagnostic.say(MP_ADDRESS " was allocated without an alignment", at);
  } else if (what == DetailName::DeleteAlignment) {
    diagnostic.say(MP_ADDRESS " was allocated with alignment %zu", at, detail.limit);
  } else if (what == DetailName::StackFrame) {
    diagnostic.say("%s [" MP_ADDRESS "," MP_ADDRESS "] overflows its stack frame at " MP_ADDRESS, written, at, last,
                   at + detail.limit);
  } else if (what == DetailName::StackObject || what == DetailName::KnownObject || what == DetailName::FortifiedOffer) {
    diagnostic.say("%s [" MP_ADDRESS "," MP_ADDRESS "] overflows an object of size %zu", written, at, last,
                   detail.limit);
  } else {
    return false;
  }
  return true;
}

void sayMisuse(Diagnostic& diagnostic, __mp_errortype code, const Incident& incident) {
  if (sayDetail(diagnostic, incident)) return;
  const Address at = incident.range.begin;
  const Address last = incident.range.end - 1;
  const Block* block = incident.slot.block;
  const size_t sourceSize = incident.detail ? incident.detail.given : incident.range.size();
  switch (code) {
    case MP_ET_ILLMEM:
      return diagnostic.say("illegal memory access at address " MP_ADDRESS, last);
    case MP_ET_NOTALL:
      return diagnostic.say(MP_ADDRESS " has not been allocated", at);
    case MP_ET_MISMAT:
      return diagnostic.say(MP_ADDRESS " does not match allocation of " MP_ADDRESS, at, block->address);
    case MP_ET_PRVFRD:
      return diagnostic.say(MP_ADDRESS " was freed with %s", at,
                            hasRecord(incident.slot) ? recordOf(incident.slot).name : "free");
    case MP_ET_INCOMP:
      return diagnostic.say(MP_ADDRESS " was allocated with %s", at, describe(incident.slot).name);
    case MP_ET_FRDOPN:
      return diagnostic.say("attempt to perform operation on freed memory at " MP_ADDRESS, at);
    case MP_ET_FREOPN:
      return diagnostic.say("attempt to perform operation on free memory at " MP_ADDRESS, at);
    case MP_ET_RNGOVL:
      return diagnostic.say("range [" MP_ADDRESS "," MP_ADDRESS "] overlaps [" MP_ADDRESS "," MP_ADDRESS "]",
                            incident.source, incident.source + sourceSize - 1, at, last);
    default:
      diagnostic.say("%s [" MP_ADDRESS "," MP_ADDRESS "] overflows [" MP_ADDRESS "," MP_ADDRESS "]",
                     code == MP_ET_STROVF ? "string" : "range", at, last, block == nullptr ? 0 : block->address,
                     block == nullptr ? 0 : block->end() - 1);
  }
}

}  // namespace

bool onIncident(const Incident& incident) {
  const LibraryLock lock(LibraryLock::Patience::Limited);
  Call* const outer = currentCall;
  // A mem* call through mpatrol.h runs outside the lock, and has had no need of its stack.
  if (incident.context != nullptr) {
    currentCall = static_cast<Call*>(incident.context);
    currentCall->site = intern(*incident.trace).id;
  }
  const __mp_errortype code = codeOf(incident);
  const bool allowed = (code == MP_ET_RNGOVF || code == MP_ET_STROVF) && options.on(Option::AllowOflow);
  const bool isDamage = code == MP_ET_ALLOVF || code == MP_ET_FRDCOR || code == MP_ET_FRDOVF || code == MP_ET_FRECOR;
  const char* function = currentCall != nullptr ? currentCall->name : incident.operation;

  Output& out = allowed ? log() : logIfWanted();
  Diagnostic diagnostic(out, code, incident.operation == nullptr ? nullptr : function);
  if (out.isOpen()) {
    isDamage ? sayDamage(diagnostic, code, incident) : sayMisuse(diagnostic, code, incident);
    if (isDamage) putDump(out, bytesToShow(incident, code));
    if (incident.slot && code != MP_ET_NOTALL) putBlock(out, incident.slot);
    if (!incident.slot || code == MP_ET_NOTALL) out.put("\n");
    diagnostic.putCallStack(incident.trace);
  }
  if (currentCall != nullptr && !isDamage && diagnostic.isError() && policy.refusesBadCalls)
    currentCall->refused = true;
  diagnostic.conclude();
  currentCall = outer;
  return !policy.reportsToWorker || allowed;
}

void onFatalSignal(const FatalSignal& signal) {
  const LibraryLock lock(LibraryLock::Patience::Limited);
  // A handler of the program's that gives up sends the signal again, without its address.
  const bool fault = signal.isAboutMemory && (!signal.wasSent || lock.thread().passingFaultOn);
  Output& out = logIfWanted();
  if (fault && out.isOpen()) {
    currentCall = nullptr;
    Trace trace;
    traceInterrupted(lock.thread(), signal.context, trace);
    const Slot slot = signal.hasAddress ? slotAt(signal.address) : Slot{};
    Diagnostic diagnostic(out, MP_ET_ILLMEM, nullptr);
    signal.hasAddress ? diagnostic.say("illegal memory access at address " MP_ADDRESS, signal.address)
                      : diagnostic.say("illegal memory access");
    hasRecord(slot) ? putBlock(out, slot) : out.put("\n");
    diagnostic.putCallStack(&trace);
    diagnostic.conclude(true);
  }
  finishFiles(false);
}

}  // namespace mpatrol::library
