#include "node/loans/pending_work.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace mpatrol {
namespace {

constexpr size_t kMostPending = 64;

struct Entry {
  std::atomic<Address> key;
  PendingWork work;
};

Entry entries[kMostPending]{};
std::atomic<size_t> count;

Entry* entryOf(Address key) {
  if (MP_LIKELY(count == 0)) return nullptr;
  Entry* found = std::find_if(entries, std::end(entries), [key](const Entry& each) { return each.key == key; });
  return found == std::end(entries) ? nullptr : found;
}

}  // namespace

PendingWork* pendingWorkOf(Address key) {
  Entry* entry = entryOf(key);
  return entry == nullptr ? nullptr : &entry->work;
}

PendingWork* addPendingWork(Address key, const PendingWork& work) {
  for (Entry& entry : entries) {
    Address free = 0;
    if (!entry.key.compare_exchange_strong(free, key)) continue;
    count++;
    entry.work = work;
    for (const Suspect& suspect : work.suspects) {
      if (Loan* loan = suspect.loan()) loan->awaitsWork = true;
    }
    return &entry.work;
  }
  return nullptr;
}

std::optional<PendingWork> takePendingWork(Address key) {
  Entry* entry = entryOf(key);
  if (entry == nullptr) return std::nullopt;
  const PendingWork work = std::exchange(entry->work, {});
  for (const Suspect& suspect : work.suspects) {
    if (Loan* loan = suspect.loan()) loan->inTransfer = loan->awaitsWork = false;
  }
  entry->key = 0;
  count--;
  return work;
}

void forEachWorkInReview(const Thread& thread, Visitor<PendingWork&> visit) {
  for (Entry& entry : entries) {
    if (entry.key != 0 && entry.work.thread == &thread && entry.work.inReview) visit(entry.work);
  }
}

}  // namespace mpatrol
