#include "threads/ended.h"

#include <link.h>

#include "heap/page_map.h"

namespace mpatrol {
namespace {

// It lies in the thread's own static storage, which glibc clears when it uses the stack again.
struct Epitaph {
  Address seal;  // once the thread has ended, the inverse of this record's address
  Address descriptor;
  pid_t id;
  Range stack;
  std::atomic<bool> released;
};

__thread Epitaph epitaph __attribute__((tls_model("initial-exec"))){};

// glibc keeps 40 MiB of stacks, which is fewer than this even of the smallest.
constexpr size_t kRemembered = 4096;
std::atomic<const Epitaph*> remembered[kRemembered];
std::atomic<size_t> added;

std::atomic<const Epitaph*>* endOfRemembered() { return remembered + std::min(added.load(), kRemembered); }

// The thread-locals of a library that was opened late are a block that the loader has made.
int markThreadLocals(dl_phdr_info* library, size_t /*size*/, void* id) {
  Block* block = slotAt(addressOf(library->dlpi_tls_data)).block;
  if (block != nullptr && block->has(kForeign)) block->call = *static_cast<uint32_t*>(id);
  return 0;
}

bool isBeingJoined(Address descriptor) {
  for (const Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    if (thread->joining == descriptor) return true;
  }
  return false;
}

}  // namespace

void noteOwnStack(Range stack) { epitaph.stack = stack; }

void noteEnd(const Thread& thread) {
  auto id = static_cast<uint32_t>(thread.id);
  dl_iterate_phdr(markThreadLocals, &id);
  if (epitaph.stack.size() == 0) return;
  epitaph.descriptor = static_cast<Address>(pthread_self());
  epitaph.id = thread.id;
  epitaph.seal = ~addressOf(&epitaph);
  if (std::find(remembered, endOfRemembered(), &epitaph) == endOfRemembered())
    remembered[added++ % kRemembered] = &epitaph;
}

void noteReleased(pthread_t id, bool released) {
  // Static thread-locals lie at the same distance from every thread's descriptor.
  auto* theirs = pointerTo<Epitaph>(static_cast<Address>(id - pthread_self()) + addressOf(&epitaph));
  survivesFaults(thisThread(), [&] { theirs->released = released; });
}

void listEndedThreads(Thread& self, InternalVector<EndedThread>& ended) {
  std::for_each(remembered, endOfRemembered(), [&](const Epitaph* each) {
    survivesFaults(self, [&] {
      if (each->seal == ~addressOf(each) && each->released && !isBeingJoined(each->descriptor))
        ended.push({each->id, each->stack});
    });
  });
}

}  // namespace mpatrol
