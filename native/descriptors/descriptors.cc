#include "descriptors/descriptors.h"

#include "heap/policy.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

constexpr int kNumbers = 65536;

// The kernel gives a number to one opener at a time, so an entry has one writer and needs no lock.
struct Entry {
  std::atomic<bool> open;
  Descriptor descriptor;
};

std::atomic<Entry*> table;
std::atomic<int> highest;

Entry* makeTable() {
  const Range memory = mapInternal(kNumbers * sizeof(Entry));
  Entry* existing = nullptr;
  if (table.compare_exchange_strong(existing, pointerTo<Entry>(memory.begin))) return table;
  unmapInternal(memory);
  return existing;
}

// Standard streams are meant to stay open, wherever they have been redirected.
bool isTracked(int number) { return number > kStandardError && number < kNumbers; }

void record(int number, const char* opener, const Registers& caller) {
  Thread& thread = thisThread();
  Trace trace;
  if (thread.leaksIntended != 0 || thread.coreAtWork || !traceIfOwned(thread, caller, trace)) return;
  const std::optional<FileId> file = fileIdOf(number);
  if (!file) return;
  Entry* entries = table != nullptr ? table.load() : makeTable();
  if (entries == nullptr) return;

  entries[number].descriptor = {number, now(), intern(trace).id, thread.call.serial, opener, *file};
  entries[number].open = true;
  thread.call.evidence++;
  int known = highest;
  while (number > known && !highest.compare_exchange_weak(known, number)) {
  }
}

}  // namespace

void noteOpened(int number, const char* opener, const Registers& caller) {
  if (!policy.watchesSystemCalls || !anyAddon || !isTracked(number)) return;
  const KeepErrno keep;
  noteClosed(number);
  record(number, opener, caller);
}

void noteClosed(int number) {
  if (isTracked(number) && number <= highest) table.load()[number].open = false;
}

void listOpenDescriptors(InternalVector<Descriptor>& open) {
  for (int number = kStandardError + 1; number <= highest; number++) {
    const Entry& entry = table.load()[number];
    if (!entry.open) continue;
    // libuv and libc close with system calls of their own, so the kernel has the last word.
    const Descriptor descriptor = entry.descriptor;
    if (fileIdOf(number) == descriptor.file) open.push(descriptor);
  }
}

}  // namespace mpatrol
