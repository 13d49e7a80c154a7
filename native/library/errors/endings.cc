#include "library/errors/endings.h"

#include <sys/wait.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "checks/quarantine.h"
#include "library/blocks/accounts.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "library/log/summary.h"
#include "library/recording/recording.h"
#include "platform/system.h"
#include "signals/faults.h"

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

// Another thread may hold the stream while it waits for the session.
void prepareToDie() {
  finishFiles(false);
  if (ftrylockfile(stdout) != 0) return;
  fflush_unlocked(stdout);
  funlockfile(stdout);
}

[[noreturn]] void dieWithCore() {
  const struct sigaction fatal {};
  setRealAction(SIGABRT, &fatal, nullptr);
  const uint64_t none = 0;
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, &none, nullptr, sizeof none);
  signalThread(currentThreadId(), SIGABRT);
  _exit(EXIT_FAILURE);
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
  _exit(EXIT_FAILURE);
}

void dumpCore() {
  // Unlike fork(), this runs no handlers, and the program gets no SIGCHLD.
  const auto child = static_cast<pid_t>(syscall(SYS_clone, 0, 0, 0, 0, 0));
  if (child == 0) dieWithCore();
  int status = 0;
  while (child > 0 && syscall(SYS_wait4, child, &status, __WALL, nullptr) < 0 && errno == EINTR) {
  }
  if (!WCOREDUMP(status)) return log().put("no core was dumped: check `ulimit -c`\n\n");
  // Under any other pattern, a file of that name in this folder is somebody else's.
  char pattern[16];
  if (!readSmallFile("/proc/sys/kernel/core_pattern", pattern, sizeof pattern) ||
      std::string_view(pattern) != "core\n") {
    return log().print("dumped core as process %d\n\n", child);
  }
  static unsigned dumps;
  char byProcess[32];
  char name[48];
  snprintf(byProcess, sizeof byProcess, "core.%d", child);
  snprintf(name, sizeof name, "core.%05d.%03u", getpid(), ++dumps);
  if (rename(byProcess, name) == 0 || rename("core", name) == 0) log().print("dumped core to %s\n\n", name);
}

}  // namespace mpatrol::library
