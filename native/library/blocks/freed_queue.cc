#include "library/blocks/freed_queue.h"

#include "checks/quarantine.h"
#include "heap/settings.h"
#include "library/blocks/accounts.h"
#include "library/options/options.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

Block* oldest;
Block* newest;

// Under Jest the core's quarantine stays in force, whatever NOFREE says.
void letGo(Thread& thread, Slot slot) {
  if (settings.hosted) return quarantine(thread, *slot.span, *slot.block);
  recycle(thread, *slot.block);
}

bool staysReadable(Slot slot) { return slot.span->paged && styleOf(*slot.span, *slot.block).preserve; }

}  // namespace

void dispose(Thread& thread, Slot slot) {
  Block& block = *slot.block;
  const bool held = options.on(Option::NoFree);
  block.clear(kReported);
  if (held && staysReadable(slot)) {
    protectPages(slot.span->data, Protection::Read);
    block.publish(State::Freed);
  } else {
    poison(*slot.span, block);
  }
  if (!held) return letGo(thread, slot);

  recordOf(slot).status = Status::Freed;
  totals.freed.add(block.size);
  block.next = nullptr;
  (oldest == nullptr ? oldest : newest->next) = &block;
  newest = &block;
  trimFreed(thread, options[Option::NoFree]);
}

bool trimFreed(Thread& thread, size_t count) {
  const bool any = totals.freed.count > count;
  while (totals.freed.count > count) {
    const Slot slot{spanAt(oldest->address), oldest};
    oldest = oldest->next;
    totals.freed.remove(slot.block->size);
    recordOf(slot).status = Status::Free;
    if (staysReadable(slot)) protectFreedPages(*slot.span);
    letGo(thread, slot);
  }
  return any;
}

}  // namespace mpatrol::library
