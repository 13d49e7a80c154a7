#include "library/errors/endings.h"

#include <cstdio>
#include <cstdlib>

#include "checks/quarantine.h"
#include "library/blocks/totals.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "library/recording/recording.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

void putLists(Output& out) {
  if (options.on(Option::LeakTable)) putLeakTable(out, 0, MP_LT_UNFREED, 0);
  if (options.on(Option::ShowMap)) putMemoryMap(out);
  if (options.on(Option::ShowSymbols)) putSymbols(out);
  if (options.on(Option::ShowFree)) putFreeMemory(out);
  if (options.on(Option::ShowFreed) && heldTally().count != 0) putBlocks(out, Status::Freed);
  if (options.on(Option::ShowUnfreed) && totals.allocated.count > totals.marked.count)
    putBlocks(out, Status::Allocated);
}

// Another thread may hold the stream while it waits for the lock.
void prepareToDie() {
  finishFiles(false);
  if (ftrylockfile(stdout) != 0) return;
  fflush(stdout);
  funlockfile(stdout);
}

}  // namespace

void finishFiles(bool normally) {
  Output& out = logIfWanted();
  if (out.isOpen()) putSummary(out);
  if (out.isOpen() && normally) putLists(out);
  endLog();
  endRecording();
}

void abortProgram() {
  prepareToDie();
  abort();
}

void exitProgram() {
  prepareToDie();
  _Exit(EXIT_FAILURE);
}

void dumpCore() {
  const ProcessId child = dumpCoreOfCopy();
  if (child == 0) return log().put("no core was dumped: check `ulimit -c`\n\n");
  // Otherwise a file of that name in this folder is somebody else's.
  if (!coresGoToCurrentFolder()) return log().print("dumped core as process %d\n\n", child);
  static unsigned dumps;
  char byProcess[32];
  char name[48];
  snprintf(byProcess, sizeof byProcess, "core.%d", child);
  snprintf(name, sizeof name, "core.%05d.%03u", currentProcessId(), ++dumps);
  if (rename(byProcess, name) == 0 || rename("core", name) == 0) log().print("dumped core to %s\n\n", name);
}

}  // namespace mpatrol::library
