// glibc's own heap is empty, so its figures are given for ours. Every block counts as part of the main arena.
#include <algorithm>

#include "heap/span.h"
#include "interpose/checked.h"

namespace mpatrol {

// The fields of both `struct mallinfo` and `struct mallinfo2`, which older headers lack.
template <typename Number>
struct Statistics {
  Number arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;

  static Statistics take() {
    size_t total = 0;
    size_t used = 0;
    size_t freeSlots = 0;
    for (const Arena each : {Arena::Plain, Arena::Tracked}) {
      forEachBlock(each, [&](const Span& span, const Block& block) {
        const State state = block.current();
        if (state == State::Empty) return;
        const size_t slot = span.slotOf(block).size();
        total += slot;
        if (state == State::Live) used += std::min(block.size, slot);
        if (state != State::Live) freeSlots++;
      });
    }
    Statistics statistics{};
    statistics.arena = static_cast<Number>(total);
    statistics.ordblks = static_cast<Number>(freeSlots);
    statistics.uordblks = static_cast<Number>(used);
    statistics.fordblks = static_cast<Number>(total - used);
    return statistics;
  }
};

}  // namespace mpatrol

MP_INTERPOSE(mpatrol::Statistics<int>, mallinfo, void) { return mpatrol::Statistics<int>::take(); }

MP_INTERPOSE(mpatrol::Statistics<size_t>, mallinfo2, void) { return mpatrol::Statistics<size_t>::take(); }
