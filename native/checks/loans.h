// Memory that JavaScript owns and whose address an addon knows: a Buffer's, or the data of a wrapper.
#pragma once

#include "heap/page_map.h"
#include "threads/thread.h"

namespace mpatrol {

enum class Lent : uint8_t { Buffer, Wrapper };

struct Loan {
  const Block* block;
  Event blockEvent;    // tells the block from a later one in its slot
  const Block* whole;  // the data of the wrapper, if this is a block that it points to
  Event event;
  SiteId site;  // where the addon got the address, or else where it queued the work; 0 if neither is known
  uint32_t call;
  Lent what;
  bool inWork;      // pending work was seen to point to it
  bool awaitsWork;  // until that work has completed, its pages stay in quarantine
  bool inTransfer;  // libuv has it for the kernel, and a review will report that if it is collected
  bool watched;     // a collection is to tell whether anything holds it
  bool trusted;     // it has had that collection, or was given to a site that has shown itself safe
  bool finalized;   // a finalizer has freed it
  bool used;        // after it was collected

  bool isOf(const Block& other) const { return block == &other && blockEvent == other.event; }
  // A wrapper's data, or that of an external Buffer, may also be freed on purpose.
  bool isCollected() const {
    const State state = block->current();
    return isOf(*block) && state != State::Live && state != State::Busy && (finalized || block->kind == Kind::Buffer);
  }
};

// The table keeps the latest few thousand. It takes no lock: only the thread that runs a block's JavaScript lends it.
Loan* loanOf(const Block& block);
Loan& addLoan(const Block& block, Lent what);

// A freed block on closed pages, with the history of a collected one and a copy of its loan. Null if there is no room.
const Block* makeStandIn(Thread& thread, const Loan& loan);

// When the running place began.
inline std::atomic<Event> placeStart;
// Whether the run is at the deep level.
inline std::atomic<bool> deepLevel;

}  // namespace mpatrol
