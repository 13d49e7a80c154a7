#include "checks/misuse.h"

#include <iterator>

#include "checks/pattern_pointers.h"
#include "heap/notices.h"
#include "heap/policy.h"
#include "heap/style.h"
#include "stacks/modules.h"
#include "stacks/sites.h"

namespace mpatrol {

std::atomic<int32_t> freeingCallsLeft;

std::atomic<bool (*)(const Incident&)> incidentObserver;

namespace {

struct FreeingCall {
  std::atomic<const Block*> block;
  std::atomic<uint32_t> madeIn;  // tells the block from a later one in its slot
  std::atomic<uint32_t> freedIn;
};

FreeingCall freeingCalls[8 * kFreeingCallsPerTest];
std::atomic<size_t> freeingCallsAdded;

// The call's serial, or 0.
uint32_t freeingCallOf(const Block& block) {
  for (const FreeingCall& entry : freeingCalls) {
    if (entry.block == &block && entry.madeIn == block.call) return entry.freedIn;
  }
  return 0;
}

constexpr size_t kCapacity = 256;

Lock lock;
Misuse kept[kCapacity]{};
size_t keptCount;

bool touchesSameBlock(const Misuse& a, const Misuse& b) {
  return a.identity != nullptr && a.identity == b.identity && a.blockEvent == b.blockEvent && a.event == b.event;
}

// The same lines did it again.
bool repeats(const Misuse& earlier, const Misuse& later) {
  return earlier.code == later.code && earlier.access == later.access && earlier.event == later.event &&
         earlier.site == later.site && earlier.blockSite == later.blockSite && earlier.loan.site == later.loan.site &&
         earlier.callee == later.callee && earlier.lingers == later.lingers &&
         earlier.detail.what == later.detail.what && (!earlier.inFinalizer || earlier.blockEvent == later.blockEvent);
}

// Code that misuses a freed block mostly reads it first. The write or the second free is the better diagnosis.
bool explains(const Misuse& later, const Misuse& earlier) {
  return touchesSameBlock(earlier, later) && earlier.blockFreed && earlier.access == Access::Read &&
         later.access != Access::Read && earlier.count == 1;
}

void takeDump(const Incident& incident, Dump& dump) {
  const Span& span = *incident.slot.span;
  const Block& block = *incident.slot.block;
  const Style& style = styleOf(span, block);
  const Guards guards = guardsOf(span, block, style);
  const Range own{block.address, block.end()};
  const Address focus = incident.freed || !own.contains(incident.range.begin) ? incident.range.begin : own.end;
  const Address begin = std::clamp(alignDown(focus - Dump::kBytes / 2, 16), guards.front.begin, guards.rear.end);
  const Range shown{begin, std::min(begin + Dump::kBytes, guards.rear.end)};
  for (Address at = shown.begin; at < shown.end; at++) {
    const auto byte = load<uint8_t>(at);
    const bool changed = byte != patternByteAt(at, own.contains(at) ? style.freePattern : style.guardPattern);
    dump.bytes[at - begin] = byte;
    dump.damaged[at - begin] = incident.range.contains(at) && (incident.freed || !own.contains(at)) &&
                               (changed || (incident.trace != nullptr && incident.trace->depth != 0));
  }
  dump.start = static_cast<ptrdiff_t>(begin - block.address);
  dump.size = shown.size();
}

void describe(Thread& thread, const Incident& incident, Misuse& misuse) {
  misuse.code = incident.code;
  misuse.access = incident.access;
  misuse.operation = incident.operation;
  misuse.count = 1;
  const Moment moment = incident.earlier.event != 0 ? incident.earlier : Moment{now(), thread.call.serial};
  misuse.event = moment.event;
  misuse.traced = incident.trace != nullptr;
  misuse.site = misuse.traced ? intern(*incident.trace).id : 0;
  misuse.call = moment.call;
  misuse.length = incident.range.size();
  misuse.detail = incident.detail;
  if (incident.code == MisuseCode::NOTALL) misuse.detail.what = nameOfPatternIn(incident.range.begin);
  if (!incident.slot) return;
  const Block& block = *incident.slot.block;
  misuse.identity = &block;
  misuse.blockEvent = block.event;
  misuse.blockSize = block.size;
  misuse.blockKind = block.kind;
  misuse.blockFreed = incident.freed;
  misuse.seldomRead = incident.slot.span->arena == Arena::Plain || block.has(kAged);
  misuse.blockSite = block.site;
  misuse.freeSite = incident.freed ? block.freeSite : 0;
  misuse.freeCall = incident.freed ? freeingCallOf(block) : 0;
  misuse.blockCall = block.call;
  if (block.kind == Kind::Buffer && misuse.traced && incident.trace->depth == 0 && thread.call.callback != 0)
    misuse.callee = intern({1, true, false, false, {thread.call.callback}}).id;
  misuse.offset = static_cast<ptrdiff_t>(incident.range.begin - block.address);
  misuse.lingers = incident.lingers;
  Loan* loan = incident.freed && incident.access != Access::Release ? loanOf(block) : nullptr;
  if (loan == nullptr || !(loan->inWork || loan->inTransfer || (block.kind == Kind::Buffer && loan->site != 0))) return;
  loan->used = loan->used || !incident.lingers;
  misuse.loan = *loan;
}

bool isKnownToLibrary(MisuseCode code) {
  return code != MisuseCode::HSCOPE && code != MisuseCode::THREAD && code != MisuseCode::UNINIT;
}

bool countAsRepeat(const Misuse& misuse) {
  const Locked locked(lock);
  Misuse* earlier = std::find_if(kept, kept + keptCount, [&](const Misuse& other) { return repeats(other, misuse); });
  if (earlier == kept + keptCount) return false;
  earlier->count++;
  return true;
}

void keep(const Misuse& misuse) {
  const Locked locked(lock);
  keptCount = static_cast<size_t>(
      std::remove_if(kept, kept + keptCount, [&](const Misuse& earlier) { return explains(misuse, earlier); }) - kept);
  if (keptCount == kCapacity) return raiseNotice(kFindingsDropped);
  kept[keptCount++] = misuse;
}

}  // namespace

void keepFreeingCall(Thread& thread, const Block& block) {
  if (block.call == 0) return;
  freeingCallsLeft--;
  FreeingCall& entry = freeingCalls[freeingCallsAdded++ % std::size(freeingCalls)];
  entry.madeIn = block.call;
  entry.freedIn = thread.call.serial;
  entry.block = &block;
  thread.call.evidence++;
}

const char* nameOf(MisuseCode code) {
  static constexpr const char* kNames[] = {"ALLOVF", "FRDCOR", "FRDOPN", "HSCOPE", "ILLMEM", "INCOMP", "MISMAT",
                                           "NOTALL", "PRVFRD", "RNGOVF", "RNGOVL", "STROVF", "THREAD", "UNINIT"};
  return kNames[static_cast<size_t>(code)];
}

const char* nameOf(Access access) {
  if (access == Access::Release) return "release";
  if (access == Access::Call) return "call";
  return access == Access::Read ? "read" : "write";
}

void report(Thread& thread, const Incident& incident) {
  // What Node or its tooling does by itself is no test's fault.
  if (!policy.ownsEveryBlock && (!anyAddon || (incident.trace != nullptr && incident.trace->tooling))) return;
  const auto observer = isKnownToLibrary(incident.code) ? incidentObserver.load(std::memory_order_acquire) : nullptr;
  if (observer != nullptr && observer(incident)) return;

  Misuse misuse{};
  describe(thread, incident, misuse);
  // libuv's own access races with the review, which names the request.
  if (misuse.loan.inTransfer && misuse.traced && !incident.trace->owned) return;
  if (countAsRepeat(misuse)) return;
  if (misuse.traced) {
    thread.call.evidence++;
    misuse.inFinalizer = incident.earlier.event == 0 && thread.isInFinalizer();
  } else if (incident.slot && incident.slot.block->has(kOwned)) {
    // The call that made the block may be about to free it, and would then leave no JavaScript line.
    if (misuse.blockCall == thread.call.serial) thread.call.evidence++;
    // Damage to a live block turns up during a finalizer only when that releases the block.
    misuse.inFinalizer = !incident.freed && thread.isInFinalizer();
  }
  if (incident.slot && incident.access == Access::Write)
    survivesFaults(thread, [&] { takeDump(incident, misuse.dump); });
  keep(misuse);
}

bool hasMisuse() {
  const Locked locked(lock);
  return keptCount != 0;
}

void peekAtMisuse(Visitor<const Misuse&> take) { std::for_each(kept, kept + keptCount, take); }

void drainMisuse(Visitor<const Misuse&> take) {
  const Locked locked(lock);
  peekAtMisuse(take);
  keptCount = 0;
}

void forMisuseLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
