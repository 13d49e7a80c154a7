#pragma once

#include <csetjmp>

#include "heap/slabs.h"
#include "threads/javascript.h"
#include "threads/recent_walks.h"

namespace mpatrol {

// Allocations that a thread has counted. Only it writes the counts, with no lock. The meters' lock guards the rest.
struct Tallies {
  struct Entry {
    std::atomic<size_t> blocks;
    std::atomic<size_t> bytes;
    SiteId site;
    size_t blocksPassedOn;
    size_t bytesPassedOn;
  };

  std::atomic<size_t> blocks;
  std::atomic<size_t> bytes;
  size_t blocksPassedOn;
  size_t bytesPassedOn;
  Entry entries[256];

  Event since;  // of the meter that `pendingBytes` and `changes` belong to
  int64_t pendingBytes;
  uint32_t changes;
};

// What Node has called into owned code for.
struct NodeCall {
  Address callback;  // names the frame when the callback ends in a tail call
  uint32_t serial;   // 0 outside a call from JavaScript
  int32_t evidence;  // blocks, handles and findings that the call has left so far
  bool finalizer;
  bool foreign = false;     // it is a call through Node's own FFI, and is owned even if `callback` is libc's
  Event origin = 0;         // when the block that is being finalized was made; what the finalizer makes dates from then
  uint32_t sitesLeft = 0;   // the sum of the sites of the blocks that it has left so far
  bool isReviewed = false;  // a review of loans follows it, whose budget tells calls apart by their stacks
  bool hasClosedScope = false;
  uint16_t method = 0;     // a MethodId: what JavaScript has called, here or to queue this work
  bool throughV8 = false;  // the addon has given the callback to V8 itself
  Event queued = 0;        // when the work that it executes was
  Address frame = 0;       // the frame pointer of Node's code, in a call from JavaScript through a thunk
};

struct Parking;

// The core's state for one thread. It lies in internal memory, and passes to a new thread after this one's end.
struct Thread {
  SlabCache cache;
  BlockQueue freed[kSizeClasses];  // in quarantine
  NodeCall call;
  JavaScriptState js;
  InternalVector<OpenScope> scopes[kScopeKinds];  // that addons have opened, innermost last
  uint8_t collections;                            // of garbage, under way on this thread
  uint32_t leaksIntended;                         // the depth of __lsan_disable()
  std::atomic<uint32_t> loading;                  // the depth of modules whose own code is running
  std::atomic<uint32_t> load;                     // the number of the outermost of them
  bool isMain;
  std::atomic<bool> runsForNode;  // its routine is Node's, as in the thread pool
  bool makingHandle;
  bool coreAtWork;
  bool passingFaultOn;
  sigjmp_buf* recovery;  // where a fault in the core's own reading goes

  Range stack;       // empty where it is not known
  Address stackTop;  // the thread's routine runs below this; thread-local storage lies above
  Range signalStack;
  std::atomic<const Parking*> parking;
  std::atomic<ThreadHandle> joining;  // the thread that it waits for
  Block* proxy;                       // if owned code has started it
  std::atomic<ThreadId> id;
  bool hasReturned;  // from its routine, so that only destructors are left to run
  std::atomic<bool> ending;
  Thread* older;

  Tallies tallies;
  RecentWalks walks;
  LastWalk lastWalk;

  // Addons that use V8 directly may also free their objects in a collection, through no callback that the core wraps.
  bool isInFinalizer() const { return call.finalizer || collections != 0; }
};

extern __thread Thread* thisThreadOrNull __attribute__((tls_model("initial-exec")));

Thread& adoptThisThread();

MP_INLINE Thread& thisThread() {
  Thread* thread = thisThreadOrNull;
  return MP_LIKELY(thread != nullptr) ? *thread : adoptThisThread();
}

// The head of a list that only grows, and includes threads that have ended.
Thread* newestThread();

// When set, it runs on each thread as that ends.
extern void (*threadEndObserver)(Thread& thread);

// Lets a handler run after this thread has overflowed its stack.
void giveSignalStack(Thread& thread);

void resetThreadsAfterFork();
void forThreadLocks(LockAction action);

// While one exists, what the thread allocates is the core's own doing: unowned, unobserved and given no stack.
class CoreAtWork : NotCopied {
 public:
  explicit CoreAtWork(Thread& thread) : thread_(thread), before_(thread.coreAtWork) { thread.coreAtWork = true; }
  ~CoreAtWork() { thread_.coreAtWork = before_; }

 private:
  Thread& thread_;
  bool before_;
};

// Runs `read`, and returns false if it touched memory that is not there. `read` must hold no lock.
template <typename Read>
bool survivesFaults(Thread& thread, Read&& read) {
  sigjmp_buf here;
  sigjmp_buf* const outer = thread.recovery;
  if (sigsetjmp(here, 0) != 0) {
    thread.recovery = outer;
    return false;
  }
  thread.recovery = &here;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  read();
  std::atomic_signal_fence(std::memory_order_seq_cst);
  thread.recovery = outer;
  return true;
}

// While a module's own code runs, what its thread allocates is never a leak. So it is for the threads that it starts,
// until it has loaded. These two nest.
void beginLoading(Thread& thread);
void endLoading(Thread& thread);

// For a thread that is ending. A worker thread may have been terminated in the middle of a module.
void abandonLoading(Thread& thread);

// For a new thread, with the `load` that its starter had.
void joinLoad(Thread& thread, uint32_t load);

}  // namespace mpatrol
