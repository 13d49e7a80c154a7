#include "library/calls/retire.h"

#include "allocator/making.h"
#include "library/blocks/accounts.h"
#include "library/blocks/freed_queue.h"
#include "library/handlers.h"
#include "library/log/entries.h"
#include "library/log/log.h"

namespace mpatrol::library {

void logRelease(Call& call, const void* pointer) {
  if (!options.on(Option::LogFrees)) return;
  beginEntry("FREE", call).putAddress(addressOf(pointer));
  endEntry(call);
}

void releaseClaimed(Thread& thread, Slot slot, const Call& call) {
  if (hasRecord(slot)) {
    if (call.logged) putBlock(log(), slot);
    if (recordOf(slot).index == options[Option::FreeStop]) stop();
    enterRelease(formerOf(slot), call);
  }
  uncountBlock(thread, *slot.block);
  retire(thread, slot, call);
}

void retire(Thread& thread, Slot slot, const Call& call) {
  if (!hasRecord(slot)) return retireBlock(thread, slot, call.request);
  slot.block->freeSite = call.site;
  noteReleased(slot, call);
  dispose(thread, slot);
}

void stop() {
  logIfOpen().flush();
  if (handlers.trap != nullptr) handlers.trap();
}

}  // namespace mpatrol::library
