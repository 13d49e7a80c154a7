#include "library/life/life.h"

#include <cstdlib>

#include "allocator/start.h"
#include "checks/quarantine.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/calls/heap_calls.h"
#include "library/calls/memory_calls.h"
#include "library/errors/incidents.h"
#include "library/files/file_names.h"
#include "library/handlers.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "library/options/apply.h"
#include "library/options/parse.h"
#include "library/recording/recording.h"
#include "platform/system.h"
#include "signals/faults.h"

namespace mpatrol::library {
namespace {

// The heap sees to these by itself.
constexpr Option kHeapOptions[] = {Option::AllocByte, Option::AllocWord, Option::FreeByte,  Option::FreeWord,
                                   Option::OflowByte, Option::OflowWord, Option::OflowSize, Option::DefAlign,
                                   Option::PageAlloc, Option::Help,      Option::NoProtect, Option::OflowWatch,
                                   Option::UseMmap};

std::atomic<bool> engaged;
ProcessId ownerOfFiles;

bool optionsNeedLibrary() {
  for (size_t index = 0; index < kOptions; index++) {
    const auto option = static_cast<Option>(index);
    const bool heapOption =
        std::find(std::begin(kHeapOptions), std::end(kHeapOptions), option) != std::end(kHeapOptions);
    if (options.given(option) && !heapOption) return true;
  }
  return false;
}

void putComplaint(Output& out, const char* problem, std::string_view word) {
  out.print("WARNING: MPATROL_OPTIONS: %s `", problem);
  out.put(word);
  out.put("'\n");
}

// A second pass, because any keyword may name the log. They also go to standard error, where nobody can miss them.
void warnOfBadKeywords(const char* keywords) {
  static Options scratch;
  parseOptions(keywords, scratch, [](const char* problem, std::string_view word) {
    totals.warnings++;
    putComplaint(log(), problem, word);
    log().put("\n");
    if (log().isStandardError()) return;
    DescriptorOutput out(kStandardError);
    putComplaint(out, problem, word);
  });
}

void readOptions() {
  static bool sound = true;
  const char* keywords = trustedVariable("MPATROL_OPTIONS");
  if (keywords == nullptr) return;
  parseOptions(keywords, options, [](const char* /*problem*/, std::string_view /*word*/) { sound = false; });
  if (!sound) warnOfBadKeywords(keywords);
  if (options.on(Option::Help)) printHelp();
}

void onFork() { options.on(Option::CheckFork) ? restartFiles() : suspendRecording(); }

void onExit(int /*status*/, void* /*argument*/) {
  if (engaged) finishAtExit();
}

// What could not be done inside the first allocation. It follows the allocator's own constructor.
__attribute__((constructor(103))) void start() {
  if (!isProcessAllocator()) return;
  guardForks(onFork);
  // Registered before the loader's own handler, it runs after every destructor.
  atExit(onExit);
  handlers.trap = findFunction<void()>("__mp_trap");
  handlers.onError = findFunction<void(__mp_errortype)>("__mp_onerror");
  {
    const LibraryLock lock;
    logIfWanted().flush();
  }
  observeMemoryOperations();
  if (!policy.runsTheProcess) return;
  installFaultHandlers();
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner == Owner::Addon) callInitHooks(*module);
  }
}

}  // namespace

void engage() {
  if (engaged.exchange(true)) return;
  applyFailSeed();
  incidentObserver = onIncident;
  fatalSignalObserver = onFatalSignal;
  holdObserver = noteHeld;
  wrapPlainCalls();
}

void restartFiles() {
  if (ownerOfFiles == currentProcessId()) return;
  ownerOfFiles = currentProcessId();
  noteFork();
  closeLog();
  restartRecording();
}

}  // namespace mpatrol::library

void mpatrol::configureLibrary() {
  using namespace library;
  const LibraryLock lock;
  ownerOfFiles = currentProcessId();
  noteSurroundings();
  readOptions();
  applyHeapOptions();
  leakTable.collecting = options.on(Option::LeakTable);
  if (!policy.reportsToWorker || optionsNeedLibrary()) engage();
}
