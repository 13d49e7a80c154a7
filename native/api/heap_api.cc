#include "api/heap_api.h"

#include "allocator/start.h"
#include "checks/heap_check.h"
#include "heap/clock.h"
#include "heap/internal_vector.h"

using namespace mpatrol;

unsigned long __mp_snapshot() { return takeSnapshot(); }

size_t __mp_iterate(int (*visit)(const void* block, void* data), void* data, unsigned long event) {
  // The list comes first, because `visit` may allocate.
  ScratchVector<Address> blocks;
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, const Block& block) {
    if (block.current() == State::Live && block.has(kOwned) && block.event > event) blocks.push(block.address);
  });
  size_t accepted = 0;
  for (const Address address : blocks) {
    const int verdict = visit(pointerTo(address), data);
    if (verdict < 0) break;
    accepted += verdict > 0 ? 1 : 0;
  }
  return accepted;
}

void __mp_check() { checkHeap(startedThread(), CheckDepth::Whole); }
