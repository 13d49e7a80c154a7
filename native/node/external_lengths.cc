#include "node/external_lengths.h"

#include <utility>

#include "node/handles.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// A newer suspect takes the place of one with the same hash, so a pointer library cannot fill the table.
constexpr unsigned kSuspectBits = 10;

Lock lock;
OverlongBuffer suspects[size_t{1} << kSuspectBits]{};
std::atomic<bool> anySuspect;

__thread const OverlongBuffer* finalizing __attribute__((tls_model("initial-exec")));

OverlongBuffer& entryOf(Address data) { return suspects[data * kHashFactor >> (64 - kSuspectBits)]; }

// The owned block in which those bytes start and do not end.
Slot overrunBy(Address data, size_t bytes) {
  const Slot slot = slotAt(data);
  if (!slot || slot.block->current() != State::Live || !slot.block->has(kOwned)) return {};
  const Block& block = *slot.block;
  return data >= block.address && data <= block.end() && bytes > block.end() - data ? slot : Slot{};
}

void reportLength(MisuseCode code, const char* function, Range bytes, const Trace& trace, Moment made = {}) {
  Incident incident{code, Access::Read, function, slotAt(bytes.begin), false, bytes, &trace};
  incident.detail.what = DetailName::ExternalTooLong;
  incident.earlier = made;
  report(thisThread(), incident);
}

void keep(const OverlongBuffer& suspect) {
  const Locked locked(lock);
  entryOf(suspect.finalization.data) = suspect;
  anySuspect = true;
}

}  // namespace

void noteExternal(const NapiCaller& caller, const Finalization& finalization, size_t bytes) {
  const Slot slot = finalization.finalizer == 0 ? Slot{} : overrunBy(finalization.data, bytes);
  if (MP_LIKELY(!slot)) return;
  Thread& thread = thisThread();
  const SiteId site = ownedSiteOf(thread, caller.caller);
  if (site == 0) return;
  thread.call.evidence++;
  keep({finalization, caller.function, bytes, site, {now(), thread.call.serial}, slot.block->event});
}

void forgetExternal(Address data) {
  const Locked locked(lock);
  if (entryOf(data).finalization.data == data) entryOf(data) = {};
}

void passExternalOn(const Finalization& posted) {
  if (finalizing == nullptr || finalizing->finalization.data != posted.data) return;
  OverlongBuffer suspect = *finalizing;
  suspect.finalization = posted;
  keep(suspect);
}

size_t checkExternal(const NapiCaller& caller, MisuseCode code, Address data, size_t bytes) {
  const Slot slot = overrunBy(data, bytes);
  Trace trace;
  if (MP_LIKELY(!slot) || !traceAddon(thisThread(), caller, trace)) return bytes;
  reportLength(code, caller.function, {data, data + bytes}, trace);
  return slot.block->end() - data;
}

ExternalWatch::ExternalWatch(const Finalization& finalization) {
  if (MP_LIKELY(!anySuspect.load(std::memory_order_relaxed))) return;
  const Locked locked(lock);
  OverlongBuffer& entry = entryOf(finalization.data);
  if (!(entry.finalization == finalization)) return;
  const OverlongBuffer suspect = std::exchange(entry, {});
  const Slot slot = overrunBy(finalization.data, suspect.bytes);
  if (!slot || slot.block->event != suspect.blockEvent) return;
  suspect_ = suspect;
  outer_ = std::exchange(finalizing, &suspect_);
}

ExternalWatch::~ExternalWatch() {
  if (MP_LIKELY(suspect_.site == 0)) return;
  finalizing = outer_;
  const Address data = suspect_.finalization.data;
  const Slot slot = slotAt(data);
  if (!slot || slot.block->current() != State::Freed) return;
  const Trace trace = traceOf(suspect_.site);
  reportLength(MisuseCode::RNGOVF, suspect_.function, {data, data + suspect_.bytes}, trace, suspect_.made);
}

}  // namespace mpatrol
