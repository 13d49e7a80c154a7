#include "library/life/life.h"

#include <cstdio>

#include "allocator/start.h"
#include "checks/heap_check.h"
#include "checks/quarantine.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/calls/heap_calls.h"
#include "library/calls/memory_calls.h"
#include "library/calls/scoped_blocks.h"
#include "library/errors/diagnostic.h"
#include "library/files/file_names.h"
#include "library/files/run_notes.h"
#include "library/handlers.h"
#include "library/life/ending_signals.h"
#include "library/lock.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "library/options/apply.h"
#include "library/options/parse.h"
#include "library/recording/recording.h"
#include "library/symbols/symbols.h"
#include "platform/files.h"
#include "platform/system.h"
#include "signals/faults.h"
#include "stacks/code.h"

namespace mpatrol::library {
namespace {

struct Hook {
  const Module* module;
  Address address;
};

std::atomic<bool> engaged;
InternalVector<const Module*> seen;
InternalVector<Hook> finiHooks;

void collectHooks(const Module& module, InternalVector<Hook>& initHooks) {
  const LibraryLock lock;
  if (std::find(seen.begin(), seen.end(), &module) != seen.end()) return;
  seen.push(&module);
  forEachFunctionInFile(bytesOf(module), [&](const Symbol& symbol) {
    if (!symbol.global || !module.range.contains(module.base + symbol.offset)) return;
    if (startsWith(symbol.name, "__mp_init_")) initHooks.push({&module, module.base + symbol.offset});
    if (startsWith(symbol.name, "__mp_fini_")) finiHooks.push({&module, module.base + symbol.offset});
  });
}

void callHook(Hook hook) {
  if (hook.module->loaded()) pointerTo<void()>(hook.address)();
}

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

// The library's last work, after the program's own exit handlers and destructors.
void onExit(int /*status*/, void* /*argument*/) {
  if (!engaged) return;
  refreshCode();
  while (!finiHooks.empty()) callHook(finiHooks.pop());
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

// The heap sees to these by itself.
constexpr Option kHeapOptions[] = {Option::AllocByte, Option::AllocWord, Option::FreeByte,  Option::FreeWord,
                                   Option::OflowByte, Option::OflowWord, Option::OflowSize, Option::DefAlign,
                                   Option::PageAlloc, Option::Help,      Option::NoProtect, Option::OflowWatch,
                                   Option::UseMmap};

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

// A second pass, because any keyword may name the log.
void warnOfBadKeywords(const char* keywords) {
  static Options scratch;
  parseOptions(keywords, scratch, [](const char* problem, std::string_view word) {
    warnOfOptions([&](Output& out) { putComplaint(out, problem, word); });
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
    noteChecked();
  }
  observeMemoryOperations();
  if (policy.runsTheProcess) installFaultHandlers();
  if (engaged) finishFilesOnSignals();
  if (options.on(Option::OflowWatch) && prepareWatch()) {
    const LibraryLock lock;
    applyHeapOptions();
  }
  if (!policy.runsTheProcess) return;
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner == Owner::Addon) callInitHooks(*module);
  }
}

}  // namespace

void callInitHooks(const Module& module) {
  ScratchVector<Hook> hooks;
  collectHooks(module, hooks);
  std::for_each(hooks.begin(), hooks.end(), callHook);
}

bool addExitFunction(void (*function)()) {
  const LibraryLock lock;
  if (function == nullptr || exitFunctionCount == kExitFunctions) return false;
  exitFunctions[exitFunctionCount++] = function;
  return true;
}

void engage() {
  if (engaged.exchange(true)) return;
  applyFailSeed();
  incidentObserver = onIncident;
  fatalSignalObserver = onFatalSignal;
  holdObserver = noteHeld;
  wrapPlainCalls();
}

bool ownsFiles() { return ownerOfFiles == currentProcessId(); }

void restartFiles() {
  if (ownsFiles()) return;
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
  findRunNotes();
  readOptions();
  applyHeapOptions();
  leakTable.collecting = options.on(Option::LeakTable);
  if (!policy.reportsToWorker || optionsNeedLibrary()) engage();
}
