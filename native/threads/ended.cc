#include "threads/ended.h"

#include "heap/page_map.h"

namespace mpatrol {
namespace {

// It lies in the thread's own static storage, which libc clears when it uses the stack again.
struct EndRecord {
  Address check;  // once the thread has ended, the inverse of this record's address
  ThreadHandle handle;
  ThreadId id;
  Range stack;
  std::atomic<bool> released;
};

__thread EndRecord ownRecord __attribute__((tls_model("initial-exec"))){};

// glibc keeps 40 MiB of stacks, which is fewer than this even of the smallest.
constexpr size_t kRemembered = 4096;
std::atomic<const EndRecord*> remembered[kRemembered];
std::atomic<size_t> added;

std::atomic<const EndRecord*>* endOfRemembered() { return remembered + std::min(added.load(), kRemembered); }

}  // namespace

void noteOwnStack(Range stack) { ownRecord.stack = stack; }

void noteEnd(const Thread& thread) {
  // The thread-locals of a library that was opened late are a block that the loader has made.
  forEachThreadLocals([&](Address start) {
    Block* block = slotAt(start).block;
    if (block != nullptr && block->has(kForeign)) block->call = static_cast<uint32_t>(thread.id);
  });
  if (ownRecord.stack.size() == 0) return;
  ownRecord.handle = currentThreadHandle();
  ownRecord.id = thread.id;
  ownRecord.check = ~addressOf(&ownRecord);
  if (std::find(remembered, endOfRemembered(), &ownRecord) == endOfRemembered())
    remembered[added++ % kRemembered] = &ownRecord;
}

void noteReleased(ThreadHandle handle, bool released) {
  auto* theirs = pointerTo<EndRecord>(threadLocalOf(handle, addressOf(&ownRecord)));
  survivesFaults(thisThread(), [&] { theirs->released = released; });
}

bool isBeingJoined(ThreadHandle handle) {
  for (const Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    if (thread->joining == handle) return true;
  }
  return false;
}

void listEndedThreads(Thread& self, InternalVector<EndedThread>& ended) {
  std::for_each(remembered, endOfRemembered(), [&](const EndRecord* each) {
    survivesFaults(self, [&] {
      if (each->check == ~addressOf(each) && each->released && !isBeingJoined(each->handle))
        ended.push({each->id, each->stack});
    });
  });
}

}  // namespace mpatrol
