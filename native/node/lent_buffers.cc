#include "node/lent_buffers.h"

#include <utility>

#include "checks/damage.h"
#include "stacks/trace.h"

namespace mpatrol {
namespace {

// An FFI binding may take several calls to lay out its arguments before the one that uses them.
constexpr uint32_t kCallsWatched = 6;
constexpr size_t kWatched = 12;

struct Loan {
  Block* block;
  uint32_t callsLeft;
};

__thread Loan loans[kWatched] __attribute__((tls_model("initial-exec")));
__thread size_t loanCount __attribute__((tls_model("initial-exec")));

bool isDamaged(Thread& thread, Block& block, uint32_t serial) {
  if (!block.tryClaim(State::Live)) return false;
  Span& span = *spanAt(block.address);
  bool damaged = false;
  // The program may have closed the page.
  survivesFaults(thread, [&] { damaged = !isIntact(span, block, false); });
  if (damaged) {
    const Trace noFrames{0, true, false, false, {}};
    const uint32_t outer = std::exchange(thread.call.serial, serial);
    reportDamage(thread, {&span, &block}, false, &noFrames);
    thread.call.serial = outer;
  }
  block.publish(State::Live);
  return damaged;
}

}  // namespace

void lend(Address data) {
  Block* block = slotAt(data).block;
  if (block == nullptr) return;
  Loan* end = loans + loanCount;
  Loan* loan = std::find_if(loans, end, [block](const Loan& each) { return each.block == block; });
  if (loan == end && loanCount == kWatched) {
    loan = std::min_element(loans, end, [](const Loan& a, const Loan& b) { return a.callsLeft < b.callsLeft; });
  } else if (loan == end) {
    loanCount++;
  }
  *loan = {block, kCallsWatched};
}

bool verifyLentBuffers(Thread& thread, uint32_t serial) {
  bool damaged = false;
  for (size_t index = 0; index < loanCount;) {
    damaged = isDamaged(thread, *loans[index].block, serial) || damaged;
    if (--loans[index].callsLeft == 0) {
      loans[index] = loans[--loanCount];
    } else {
      index++;
    }
  }
  return damaged;
}

}  // namespace mpatrol
