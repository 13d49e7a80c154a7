// The preloaded core is also a Node module, whose methods the worker calls.
#include "allocator/start.h"
#include "checks/guard_pages.h"
#include "checks/heap_check.h"
#include "heap/notices.h"
#include "leaks/owned_threads.h"
#include "node/callers.h"
#include "node/environments.h"
#include "node/hooks.h"
#include "node/loans/borrowing.h"
#include "node/method.h"
#include "node/stack_keys.h"
#include "node/watchdog.h"
#include "output/records.h"
#include "platform/files.h"
#include "signals/crash_moment.h"
#include "signals/faults.h"
#include "stacks/code.h"
#include "threads/ended.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

void start(Call& call, Json& /*answer*/) {
  const auto guardPages = call.choice<GuardPages>(0, {{"off", GuardPages::Off},
                                                      {"sample", GuardPages::Sample},
                                                      {"upper", GuardPages::Upper},
                                                      {"lower", GuardPages::Lower}});
  if (!guardPages) return;
  // The `core` option may have chosen already.
  if (settings.guardPages == GuardPages::Off) settings.guardPages = *guardPages;
  setCrashFile(static_cast<int>(call.number(1)));
  installFaultHandlers();
  threadEndObserver = [](Thread& thread) {
    abandonLoading(thread);
    noteEnd(thread);
    endOwnedThread(thread);
  };
  refreshCode();
  setOwnerOfNewModules(Owner::Addon);
}

void beginFile(Call& call, Json& /*answer*/) {
  // Another thread may be reading the last one.
  settings.reportFolder = keepCopy(call.text(0));
  beginSamplingRound();
  ageQuarantine();
  forgetCallers();
  renewCallerBudget();
}

void blockOutput(Call& /*call*/, Json& /*answer*/) {
  for (const int descriptor : {kStandardOutput, kStandardError}) makeBlocking(descriptor);
}

void beginWatch(Call& call, Json& /*answer*/) { startWatchdog(static_cast<int>(call.number(0))); }

void watch(Call& call, Json& /*answer*/) { setWatchdog(call.number(0)); }

// Must run before any hook is installed.
void findNapi() {
#define MP_FIND(name) napi.name = findFunction<decltype(napi_##name)>("napi_" #name);
  MP_NAPI_FUNCTIONS(MP_FIND)
  napi.type_of = findFunction<decltype(napi_typeof)>("napi_typeof");
  currentIsolate = findFunction<void*()>("_ZN2v87Isolate10GetCurrentEv");
}

void findEnvironmentEnd() {
  forEachNodeFunction([](const Module& module, const Symbol& symbol) {
    if (startsWith(symbol.name, "_ZN4node15FreeEnvironmentE"))
      environmentEndCode = {module.base + symbol.offset, module.base + symbol.offset + symbol.size};
  });
}

// From now on, the calling thread knows when V8 is collecting garbage on it.
void watchCollections() {
  // Every v8::GCType but incremental marking, between whose steps JavaScript runs.
  constexpr int kPauses = 1 | 2 | 4 | 16;
  using Callback = void(void* isolate, int type, int flags);
  using AddCallback = void(void* isolate, Callback* callback, int types);
  auto* before =
      findFunction<AddCallback>("_ZN2v87Isolate21AddGCPrologueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  auto* after =
      findFunction<AddCallback>("_ZN2v87Isolate21AddGCEpilogueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  if (currentIsolate == nullptr || before == nullptr || after == nullptr) return raiseNotice(kNoCollectionEvents);
  before(
      currentIsolate(),
      [](void*, int, int) {
        thisThread().collections++;
        thisThread().js.collectionsSoFar++;
      },
      kPauses);
  after(
      currentIsolate(), [](void*, int, int) { thisThread().collections--; }, kPauses);
}

// The main thread attaches first, and once.
napi_value attach(napi_env env, napi_value exports) {
  if (thisThread().isMain) {
    findNapi();
    findStackTraceApi();
    resolveCall = callerOfCall;
    findEnvironmentEnd();
    installNapiHooks();
    installV8Hooks();
    installDeclarationHooks();
    installCopyHooks();
    installLoanHooks();
    installSystemCallHooks();
  }
  watchCollections();
  lendEnvironment(env);
  if (!watchEnvironments(env)) raiseNotice(kNapiRulesUnseen);
  exportThreadMethods(env, exports);
  exportLoanMethods(env, exports);
  if (!thisThread().isMain) return exports;
  exportMethods(env, exports,
                {{"start", start},
                 {"beginFile", beginFile},
                 {"blockOutput", blockOutput},
                 {"startWatchdog", beginWatch},
                 {"watch", watch}});
  exportCallback(env, exports, "probeFrames", probeFrames);
  for (const auto exportGroup : {exportCheckMethods, exportLeakMethods, exportCensusMethods, exportCycleMethods,
                                 exportEndingMethods, exportGuardMethods, exportModuleMethods, exportUsageMethods}) {
    exportGroup(env, exports);
  }
  return exports;
}

// A module that registers before main() becomes one of Node's linked bindings. The usual exported entry point would
// be in the global scope here, where it takes the place of other addons' own.
__attribute__((constructor(102))) void registerWithNode() {
  if (!policy.reportsToWorker || !isProcessAllocator()) return;
  setOwnerOfNewModules(Owner::Tooling);
  static napi_module module{NAPI_MODULE_VERSION, 0, __FILE__, attach, "mpatrol", nullptr, {}};
  if (const auto registerModule = findFunction<void(napi_module*)>("napi_module_register")) registerModule(&module);
}

}  // namespace
}  // namespace mpatrol
