// LeakSanitizer's calls for a block that is lost on purpose. Libraries such as GLib make them wherever they are
// defined.
#include "heap/page_map.h"
#include "threads/thread.h"

MP_EXPORT void __lsan_disable() { mpatrol::thisThread().leaksIntended++; }

MP_EXPORT void __lsan_enable() {
  uint32_t& depth = mpatrol::thisThread().leaksIntended;
  if (depth != 0) depth--;
}

MP_EXPORT void __lsan_ignore_object(const void* pointer) {
  mpatrol::Block* block = mpatrol::slotAt(mpatrol::addressOf(pointer)).block;
  if (block != nullptr && block->current() == mpatrol::State::Live) block->set(mpatrol::kDismissed);
}
