#include "checks/freeing_calls.h"

#include <iterator>

namespace mpatrol {

std::atomic<int32_t> freeingCallsLeft;

namespace {

struct Entry {
  std::atomic<const Block*> block;
  std::atomic<uint32_t> madeIn;  // tells the block from a later one in its slot
  std::atomic<uint32_t> freedIn;
};

Entry entries[8 * kFreeingCallsPerTest];
std::atomic<size_t> added;

}  // namespace

void keepFreeingCall(Thread& thread, const Block& block) {
  if (block.call == 0) return;
  freeingCallsLeft--;
  Entry& entry = entries[added++ % std::size(entries)];
  entry.madeIn = block.call;
  entry.freedIn = thread.call.serial;
  entry.block = &block;
  thread.call.evidence++;
}

uint32_t freeingCallOf(const Block& block) {
  for (const Entry& entry : entries) {
    if (entry.block == &block && entry.madeIn == block.call) return entry.freedIn;
  }
  return 0;
}

}  // namespace mpatrol
