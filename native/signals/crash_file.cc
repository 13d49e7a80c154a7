#include "signals/crash_file.h"

#include <fcntl.h>

#include <climits>
#include <cstdio>
#include <cstdlib>

#include "checks/heap_check.h"
#include "output/records.h"
#include "platform/system.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

char crashFile[PATH_MAX];
std::atomic<pid_t> recordingProcess;
std::atomic<pid_t> writer;  // the thread that is writing, or has written for good
Json json;
InternalVector<SiteId> sitesNamed;

// The crash's own stack is not interned, since that takes a lock.
constexpr size_t kCrashSite = UINT32_MAX;

// Returns false on a thread that has crashed while it was writing. Any other thread waits for the writer.
bool beginWriting() {
  if (recordingProcess != getpid()) return false;
  const pid_t self = currentThreadId();
  const uint64_t deadline = monotonicMilliseconds() + 2000;
  Backoff backoff;
  for (pid_t other = 0; !writer.compare_exchange_strong(other, self); other = 0) {
    if (other == self || monotonicMilliseconds() > deadline) return false;
    backoff.wait();
  }
  return true;
}

void writeFile() {
  const int descriptor = openFile(crashFile, O_WRONLY | O_CREAT | O_TRUNC);
  if (descriptor < 0) return;
  writeAll(descriptor, json.data(), json.size());
  closeFile(descriptor);
}

void writePendingMisuse(const Misuse& misuse, void* /*context*/) {
  writeMisuse(json, misuse);
  for (const SiteId site : {misuse.site, misuse.blockSite, misuse.freeSite}) sitesNamed.push(site);
}

void writeCrash(Thread& thread, const Crash& crash) {
  json.key("cause").string(crash.cause).key("site").number(kCrashSite);
  if (crash.exitCode >= 0) json.key("exitCode").number(static_cast<size_t>(crash.exitCode));
  if (crash.hasAddress) json.key("address").address(crash.address);
  json.key("stackOverflow").boolean(crash.stackOverflow);
  json.key("inFinalizer").boolean(crash.trace.depth != 0 && isInFinalizer(thread, crash.trace.frames[0]));
  json.key("misuse").array([] { peekAtMisuse(writePendingMisuse, nullptr); });
  if (const InjectedFailure* failure = injectedFailure()) {
    writeFailure(json.key("failed"), *failure);
    sitesNamed.push(failure->site);
  }
  json.key("stacks").object([&] {
    writeFrames(json.numberAsKey(kCrashSite), crash.trace.frames, crash.trace.depth, moduleGeneration);
    for (const SiteId site : sitesNamed) writeSite(json.numberAsKey(site), site);
  });
}

void onExit(int status, void* /*argument*/) {
  if (recordingProcess != getpid()) return;
  Thread& thread = thisThread();
  Trace trace;
  traceCall(thread, MP_CALLER(), trace);
  if (!trace.owned && anyAddon) checkHeap(thread, CheckDepth::Thorough);
  // A fault's handler that calls exit() leaves the fault as the cause.
  const bool inHandler = thread.passingFaultOn && thread.signalStack.contains(addressOf(&trace));
  if (!inHandler && (trace.owned || hasMisuse()))
    recordCrash(thread, {"exit", status & 0xff, false, 0, false, trace}, true);
  if (!trace.owned) return;
  // The host's own exit handlers do not expect to run under its feet.
  fflush(nullptr);
  _exit(status);
}

}  // namespace

void setCrashFile(const char* path) {
  snprintf(crashFile, sizeof crashFile, "%s", path);
  if (recordingProcess.exchange(getpid()) == 0) on_exit(onExit, nullptr);
}

void recordCrash(Thread& thread, const Crash& crash, bool final) {
  if (!beginWriting()) return;
  json.clear();
  sitesNamed.clear();
  json.object([&] { writeCrash(thread, crash); });
  writeFile();
  if (!final) writer = 0;
}

void retractCrash() {
  if (!beginWriting()) return;
  json.clear();
  writeFile();
  writer = 0;
}

}  // namespace mpatrol
