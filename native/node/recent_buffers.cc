#include "node/recent_buffers.h"

#include <utility>

#include "checks/damage.h"
#include "stacks/trace.h"

namespace mpatrol {
namespace {

// An FFI binding may take several calls to lay out its arguments before the one that uses them.
constexpr uint32_t kCallsWatched = 6;
constexpr size_t kWatched = 12;

struct Entry {
  Block* block;
  uint32_t callsLeft;
};

__thread Entry entries[kWatched] __attribute__((tls_model("initial-exec")));
__thread size_t entryCount __attribute__((tls_model("initial-exec")));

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

void noteRecentBuffer(Address data) {
  Block* block = slotAt(data).block;
  if (block == nullptr) return;
  Entry* end = entries + entryCount;
  Entry* entry = std::find_if(entries, end, [block](const Entry& each) { return each.block == block; });
  if (entry == end && entryCount == kWatched) {
    entry = std::min_element(entries, end, [](const Entry& a, const Entry& b) { return a.callsLeft < b.callsLeft; });
  } else if (entry == end) {
    entryCount++;
  }
  *entry = {block, kCallsWatched};
}

bool verifyRecentBuffers(Thread& thread, uint32_t serial) {
  bool damaged = false;
  for (size_t index = 0; index < entryCount;) {
    damaged = isDamaged(thread, *entries[index].block, serial) || damaged;
    if (--entries[index].callsLeft == 0) {
      entries[index] = entries[--entryCount];
    } else {
      index++;
    }
  }
  return damaged;
}

}  // namespace mpatrol
