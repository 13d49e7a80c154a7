// A review collects garbage as soon as the JavaScript that has lent memory has returned, and sees what that has freed.
#pragma once

#include "node/loans/pending_work.h"
#include "node/loans/recent_references.h"

namespace mpatrol {

constexpr size_t kMostKept = 64;
constexpr size_t kLatestWrappers = 4;
constexpr size_t kLatestUnlisted = 64;

// A loan that enters the table only if work is queued. That spares a loop of plain calls its cache misses.
struct UnlistedLoan {
  const Block* block;
  Event blockEvent;
  uint32_t call;
};

// The state of a JavaScript thread.
struct Reviewer {
  Range memory;  // its own
  napi_env env;
  napi_ref review;
  bool isScheduled;
  uint32_t hold;  // the latest that has not had its review
  Event place;
  uint32_t loansTraced;
  UnlistedLoan unlisted[kLatestUnlisted];
  size_t unlistedCount;
  Suspect kept[kMostKept];  // at the deep level, what it has lent
  size_t keptCount;
  RecentReferences references;
  Suspect wrappers[kLatestWrappers];
  size_t wrappersMade;
};

// Null on a thread that reviews nothing.
extern __thread Reviewer* reviewer __attribute__((tls_model("initial-exec")));

bool canReview(const Thread& thread);
// Has one follow the current call.
void beginReview(Thread& thread);
// For the deep level, which also reviews what no work points to.
void keepForReview(Thread& thread, Loan& loan);

// With no operation, the address has only lingered.
void reportCollected(Thread& thread, const Suspect& suspect, const char* operation, Access access);

}  // namespace mpatrol
