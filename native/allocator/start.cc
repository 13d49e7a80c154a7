#include "allocator/start.h"

#include <cstdlib>

#include "allocator/failures.h"
#include "allocator/meters.h"
#include "allocator/repoint.h"
#include "checks/heap_check.h"
#include "checks/misuse.h"
#include "checks/quarantine.h"
#include "heap/placement.h"
#include "heap/policy.h"
#include "platform/next.h"
#include "platform/system.h"
#include "stacks/code.h"

namespace mpatrol {

std::atomic<bool> configured;

namespace {

bool processAllocator;

// In the order in which they nest.
void forEveryLock(LockAction action) {
  for (const auto part : {forCheckLocks, forFailureLocks, forMeterLocks, forMisuseLocks, forSiteLocks,
                          forQuarantineLocks, forSlabLocks, forPageLocks, forThreadLocks, forInternalMemoryLocks}) {
    part(action);
  }
}

void lockAll() {
  forEveryLock([](Lock& lock) { lock.lock(); });
}

void unlockAll() {
  forEveryLock([](Lock& lock) { lock.unlock(); });
}

void resumeInChild() {
  resetThreadsAfterFork();
  unlockAll();
}

bool servesMalloc() {
  void* block = findFunction<void*(size_t)>("malloc")(1);
  const bool ours = static_cast<bool>(slotAt(addressOf(block)));
  findFunction<void(void*)>("free")(block);
  return ours;
}

__attribute__((constructor(101))) void start() {
  resolveEveryNext();
  processAllocator = servesMalloc();
  if (!processAllocator) return;
  refreshCode();
  // Handlers that are registered later prepare earlier and resume later, so they may allocate.
  atFork(lockAll, unlockAll, resumeInChild);
  repointSystemLibraries();
}

}  // namespace

void configure() {
  configured = true;
  chooseVectors();
  if (getenv("MPATROL_HOST") != nullptr) policy = workerPolicy();
  styles[0].allocPattern = policy.allocPattern;
  if (configureLibrary != nullptr) configureLibrary();
}

bool isProcessAllocator() { return processAllocator; }

}  // namespace mpatrol
