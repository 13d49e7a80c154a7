// Looks for the addresses of lent memory in an addon's own.
#pragma once

#include "checks/loans.h"
#include "threads/thread.h"

namespace mpatrol {

// A word that points into lent memory.
struct Mention {
  enum Place : uint8_t {
    kInWork,      // in the work's data, or in a block that was made with it
    kBesideWork,  // in a block that those point to, or in memory outside the heap that they lead to
    kFurther,
  };

  Address where;  // 0 for the data itself
  Loan& loan;
  Place place;
  bool inOlderBlock;  // in an owned one that an earlier call made
};

// Follows pointers a short way from the data of work that `call` has queued. Nothing is stopped for this.
void forEachMention(Thread& thread, Address data, uint32_t call, Visitor<const Mention&> visit);

// Visits the first few owned blocks that a wrapper's data points to, directly or through one more.
void forEachPart(Thread& thread, const Block& data, Visitor<const Block&> visit);

// Visits the loans that an owned block or a static of an addon points to.
void forEachKeptLoan(Thread& thread, Visitor<Loan&> visit);

}  // namespace mpatrol
