#include "descriptors/own_mappings.h"

#include "heap/notices.h"
#include "platform/mappings.h"

namespace mpatrol {

std::atomic<void (*)(Range, bool)> givingBackObserver;

namespace {

constexpr size_t kCapacity = 128 * kKiB;

// Ascending and disjoint. The table never moves and entries shift one at a time, so it can be searched while a writer
// is stopped halfway.
Lock lock;
std::atomic<OwnMapping*> table;
std::atomic<size_t> count;

// The index of the first entry that ends above `address`.
size_t firstAbove(Address address) {
  const size_t size = count;
  const OwnMapping* entries = table;
  const auto isBelow = [address](const OwnMapping& each) { return each.range.end <= address; };
  return static_cast<size_t>(std::partition_point(entries, entries + size, isBelow) - entries);
}

const OwnMapping* entryAt(Address address) {
  const size_t index = firstAbove(address);
  return index < count && table.load()[index].range.contains(address) ? table.load() + index : nullptr;
}

void copyEntry(size_t from, size_t to) {
  OwnMapping* entries = table.load(std::memory_order_relaxed);
  entries[to] = entries[from];
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

// For this and `cutOut`, the lock must be held.
void insert(const OwnMapping& mapping, size_t index) {
  if (table == nullptr) table = pointerTo<OwnMapping>(mapInternal(kCapacity * sizeof(OwnMapping)).begin);
  if (table == nullptr || count == kCapacity) return raiseNotice(kOwnMappingsUnseen);
  const size_t last = count;
  table.load()[last] = index == last ? mapping : table.load()[last - 1];
  count++;
  for (size_t at = last; at > index; at--) copyEntry(at - 1, at);
  table.load()[index] = mapping;
}

void cutOut(Range range) {
  OwnMapping* entries = table;
  size_t first = firstAbove(range.begin);
  if (first < count && entries[first].range.begin < range.begin) {
    OwnMapping tail = entries[first];
    tail.range.begin = range.end;
    if (tail.range.end > range.end) insert(tail, first + 1);
    entries[first++].range.end = range.begin;
  }
  size_t after = firstAbove(range.end);
  if (after < count) entries[after].range.begin = std::max(entries[after].range.begin, range.end);
  if (after == first) return;
  while (after < count) copyEntry(after++, first++);
  count = first;
}

// An allocator commits and discards parts of its arena by mapping over them. That makes no new mapping.
bool renewsPartOfOne(Range range, bool anonymous) {
  const std::optional<OwnMapping> around = ownMappingAt(range.begin);
  return around && range.end <= around->range.end && around->anonymous && anonymous;
}

std::optional<OwnMapping> firstMappingAbove(Address address) {
  const Locked locked(lock);
  const size_t index = firstAbove(address);
  return index < count ? std::optional(table.load()[index]) : std::nullopt;
}

}  // namespace

void noteMapped(Range range, bool anonymous, const Registers& caller) {
  const KeepErrno keep;
  if (renewsPartOfOne(range, anonymous)) return;
  Thread& thread = thisThread();
  Trace trace;
  const bool mayBeOwned = !thread.coreAtWork && roleOfCaller(caller.pc) != Role::Node;
  const Site* site = mayBeOwned ? traceSite(thread, caller, trace) : nullptr;
  if (site == nullptr) return noteUnmapping(range);
  thread.call.evidence++;
  noteRemapped({range, now(), site->id, thread.call.serial, anonymous});
}

void noteUnmapping(Range range) {
  if (count == 0 || range.begin >= range.end) return;
  const Locked locked(lock);
  cutOut(range);
}

void noteRemapped(const OwnMapping& mapping) {
  const Locked locked(lock);
  cutOut(mapping.range);
  insert(mapping, firstAbove(mapping.range.begin));
}

bool isInOwnMapping(Address address) { return entryAt(address) != nullptr; }

std::optional<OwnMapping> ownMappingAt(Address address) {
  const std::optional<OwnMapping> mapping = firstMappingAbove(address);
  return mapping && mapping->range.contains(address) ? mapping : std::nullopt;
}

bool anyOwnMapping() { return count != 0; }

void listOwnMappings(InternalVector<OwnMapping>& all) {
  const Locked locked(lock);
  for (size_t index = 0; index < count; index++) all.push(table.load()[index]);
}

size_t residentInOwnMappings(Range range, Event since) {
  size_t bytes = 0;
  for (auto mapping = firstMappingAbove(range.begin); mapping && mapping->range.begin < range.end;
       mapping = firstMappingAbove(mapping->range.end)) {
    if (!mapping->anonymous || mapping->event <= since) continue;
    bytes += residentBytes({std::max(range.begin, mapping->range.begin), std::min(range.end, mapping->range.end)});
  }
  return bytes;
}

void noteGivingBack(Range range, bool unmapped) {
  const Thread* thread = thisThreadOrNull;
  const auto observer = givingBackObserver.load();
  if (observer != nullptr && thread != nullptr && thread->call.finalizer) observer(range, unmapped);
}

void forOwnMappingLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
