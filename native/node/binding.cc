// The preloaded core is also a Node module, whose methods the worker calls.
#include <sys/prctl.h>

#include "allocator/start.h"
#include "checks/guard_pages.h"
#include "checks/heap_check.h"
#include "interpose/system_calls.h"
#include "library/life/start.h"
#include "node/callers.h"
#include "node/collections.h"
#include "node/method.h"
#include "node/napi_hooks.h"
#include "node/v8_hooks.h"
#include "node/watchdog.h"
#include "output/records.h"
#include "platform/next.h"
#include "platform/system.h"
#include "signals/crash_file.h"
#include "signals/faults.h"
#include "stacks/code.h"
#include "threads/ended.h"
#include "threads/loading.h"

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
  };
  startWatchdog(static_cast<int>(call.number(2)));
  refreshCode();
  setOwnerOfNewModules(Owner::Addon);
  // A worker that is stuck in a loop cannot notice that Jest has gone.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
}

void beginFile(Call& call, Json& /*answer*/) {
  library::writeFilesTo(call.text(0));
  beginSamplingRound();
  ageQuarantine();
  forgetCallers();
  renewCallerBudget();
}

void blockOutput(Call& /*call*/, Json& /*answer*/) {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) makeBlocking(descriptor);
}

void watch(Call& call, Json& /*answer*/) { setWatchdog(call.number(0)); }

// The main thread attaches first, and once.
napi_value attach(napi_env env, napi_value exports) {
  if (thisThread().isMain) {
    findNapi();
    findStackTraceApi();
    resolveCall = callerOfCall;
    installNapiHooks();
    installV8Hooks();
    installSystemCallHooks();
  }
  watchCollections();
  exportThreadMethods(env, exports);
  if (!thisThread().isMain) return exports;
  exportMethods(env, exports,
                {{"start", start}, {"beginFile", beginFile}, {"blockOutput", blockOutput}, {"watch", watch}});
  for (const auto exportGroup : {exportCheckMethods, exportLeakMethods, exportModuleMethods, exportUsageMethods}) {
    exportGroup(env, exports);
  }
  return exports;
}

// A module that registers before main() becomes one of Node's linked bindings. The usual exported entry point would
// be in the global scope here, where it takes the place of other addons' own.
__attribute__((constructor(102))) void registerWithNode() {
  if (!settings.hosted || !isProcessAllocator()) return;
  setOwnerOfNewModules(Owner::Tooling);
  static napi_module module{NAPI_MODULE_VERSION, 0, __FILE__, attach, "mpatrol", nullptr, {}};
  if (const auto registerModule = findFunction<void(napi_module*)>("napi_module_register")) registerModule(&module);
}

}  // namespace
}  // namespace mpatrol
