// A library's statics end with dlclose(), as a program's do with exit(). What they pointed to is retained, not lost.
// Node unloads an addon when the last worker thread that used it ends, and koffi a library when it is collected.
#include "heap/internal_vector.h"
#include "heap/page_map.h"
#include "heap/policy.h"
#include "interpose/checked.h"
#include "platform/mappings.h"

MP_NEXT(dlclose, int(void*))

namespace mpatrol {
namespace {

struct HeldByStatic {
  const Module* module;
  Block* block;
  Event event;
};

void listHeldIn(const Module& module, Range range, InternalVector<HeldByStatic>& held) {
  for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
    Block* block = slotAt(load<Address>(at)).block;
    if (block != nullptr && block->isLiveResource()) held.push({&module, block, block->event});
  }
}

// Closing one library may unload any that it needed.
void listHeldByStatics(InternalVector<HeldByStatic>& held) {
  Residency residency;
  forEachLoadedModule(Owner::Addon, [&](const Module& addon) {
    for (Range rest = addon.data; rest.size() != 0;) {
      const Range used = residency.firstUsed(rest);
      survivesFaults(thisThread(), [&] { listHeldIn(addon, used, held); });
      rest.begin = used.end;
    }
  });
}

void pinIfUnloaded(const HeldByStatic& held) {
  if (held.module->loaded()) return;
  const State state = held.block->claim();
  if (state == State::Live && held.block->event == held.event) held.block->set(kPinned);
  held.block->letGo(state);
}

}  // namespace
}  // namespace mpatrol

MP_INTERPOSE(int, dlclose, void* handle) {
  using namespace mpatrol;
  if (!policy.scansForLeaks || !anyAddon || roleOfCaller(MP_CALLER().pc) == Role::Core) return next_dlclose()(handle);
  ScratchVector<HeldByStatic> held;
  listHeldByStatics(held);
  const int result = next_dlclose()(handle);
  refreshCode();
  for (const HeldByStatic& each : held) pinIfUnloaded(each);
  return result;
}
