#include "threads/loading.h"

namespace mpatrol {
namespace {

// Guards each thread's `load`, and its `loading` where that is only joined.
Lock lock;
uint32_t loads;

}  // namespace

void beginLoading(Thread& thread) {
  if (thread.loading++ != 0) return;
  const Locked locked(lock);
  thread.load = ++loads;
}

void endLoading(Thread& thread) {
  if (--thread.loading != 0) return;
  const Locked locked(lock);
  const uint32_t load = thread.load.exchange(0);
  for (Thread* other = newestThread(); other != nullptr; other = other->older) {
    if (other->load != load) continue;
    other->load = 0;
    other->loading = 0;
  }
}

void abandonLoading(Thread& thread) {
  while (thread.runsForNode && thread.loading != 0) endLoading(thread);
}

void joinLoad(Thread& thread, uint32_t load) {
  if (load == 0) return;
  const Locked locked(lock);
  for (const Thread* other = newestThread(); other != nullptr; other = other->older) {
    if (other->load != load) continue;
    thread.load = load;
    thread.loading = 1;
    return;
  }
}

}  // namespace mpatrol
