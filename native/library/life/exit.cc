#include "library/life/life.h"

#include <cstdio>

#include "checks/heap_check.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/calls/scopes.h"
#include "library/errors/endings.h"
#include "library/lock.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "platform/files.h"
#include "stacks/code.h"

namespace mpatrol::library {
namespace {

constexpr size_t kExitFunctions = 32;
void (*exitFunctions[kExitFunctions])();
size_t exitFunctionCount;

// libc never frees these buffers, and they would head every list of leaks.
void releaseStreamBuffers() {
  for (FILE* stream : {stdin, stdout, stderr}) {
    if (stream == nullptr || ftrylockfile(stream) != 0) continue;
    if (hasRecord(slotAt(bufferOf(stream)))) setvbuf(stream, nullptr, _IONBF, 0);
    funlockfile(stream);
  }
}

bool leaksTooMuch() {
  const uint64_t least = options[Option::UnfreedAbort];
  return least != 0 && totals.allocated.count - totals.marked.count >= least;
}

}  // namespace

bool addExitFunction(void (*function)()) {
  const LibraryLock lock;
  if (function == nullptr || exitFunctionCount == kExitFunctions) return false;
  exitFunctions[exitFunctionCount++] = function;
  return true;
}

void finishAtExit() {
  refreshCode();
  callFiniHooks();
  while (exitFunctionCount != 0) {
    void (*function)() = exitFunctions[--exitFunctionCount];
    if (moduleAt(addressOf(function)) != nullptr) function();
  }
  if (policy.runsTheProcess) releaseStreamBuffers();
  // The next steps may abort, and then libc would not flush.
  if (options.on(Option::UnfreedAbort)) fflush(nullptr);

  const LibraryLock lock;
  releaseScopedBelow(callOf({MP_CALLER(), Kind::Free}), UINTPTR_MAX);
  if (policy.runsTheProcess) checkHeap(lock.thread(), CheckDepth::Whole);
  const bool listedThere = logIfWanted().isStandardError() && options.on(Option::ShowUnfreed);
  finishFiles(true);
  if (!leaksTooMuch()) return;
  if (!listedThere) {
    DescriptorOutput out(kStandardError);
    putBlocks(out, Status::Allocated);
  }
  abortProgram();
}

}  // namespace mpatrol::library
