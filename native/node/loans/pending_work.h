// The work that has been queued with pointers to lent memory, by its key.
#pragma once

#include <optional>

#include "node/loans/borrowing.h"

namespace mpatrol {

constexpr size_t kLoansPerWork = 8;

// Lent memory that a review is about. Its entry in the table of loans may pass to another block at any time.
struct Suspect {
  const Block* block;
  Event blockEvent;
  bool deservesFull = false;
  bool isPlainlyKept = false;  // so that it is worth a warning even if nothing touches it
  bool isReferenced = false;
  bool isLeftBehind = false;
  bool wasCollected = false;  // before its work began

  Loan* loan() const { return block != nullptr && block->event == blockEvent ? loanOf(*block) : nullptr; }
  bool isInDoubt() const { return !isReferenced && loan() != nullptr && block->current() == State::Live; }
};

// Work between its queueing and its completion. Only the thread that queued it changes this, `ran` and `faulted` aside.
struct PendingWork {
  const Thread* thread;
  Address data;
  Callbacks callbacks;
  const char* transfer;  // libuv's function, while the kernel may still need the memory
  Access access;
  Event event;
  SiteId site;
  uint32_t call;
  uint32_t hold;  // 0 for a transfer, which is not held
  bool inReview;
  bool hadFull;
  bool ran;
  bool faulted;  // a system call of its was given memory that is not there
  Suspect suspects[kLoansPerWork];
};

// Null if there is none, or no room.
PendingWork* pendingWorkOf(Address key);
PendingWork* addPendingWork(Address key, const PendingWork& work);
std::optional<PendingWork> takePendingWork(Address key);

void forEachWorkInReview(const Thread& thread, Visitor<PendingWork&> visit);

}  // namespace mpatrol
