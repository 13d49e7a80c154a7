// The preloaded core is also a Node module, whose methods the worker calls.
#include <dlfcn.h>
#include <sys/prctl.h>

#include "allocator/start.h"
#include "checks/guard_pages.h"
#include "checks/heap_check.h"
#include "library/life/start.h"
#include "node/callback_hooks.h"
#include "node/callers.h"
#include "node/collections.h"
#include "node/copied_ranges.h"
#include "node/handles.h"
#include "node/lent_buffers.h"
#include "node/method.h"
#include "output/records.h"
#include "signals/crash_file.h"
#include "signals/faults.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

void start(Call& call, Json& /*answer*/) {
  // The `core` option may have chosen already.
  if (settings.guardPages == GuardPages::Off) settings.guardPages = static_cast<GuardPages>(call.number(0));
  setCrashFile(call.text(1));
  installFaultHandlers();
  watchCollections();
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

napi_value attach(napi_env env, napi_value exports) {
  findNapi();
  findStackTraceApi();
  resolveCall = callerOfCall;
  installCallbackHooks();
  installHandleHooks();
  installBufferHooks();
  installCopyHooks();
  exportMethods(env, exports, {{"start", start}, {"beginFile", beginFile}});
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
  if (void* found = dlsym(RTLD_DEFAULT, "napi_module_register"))
    reinterpret_cast<void (*)(napi_module*)>(found)(&module);
}

}  // namespace
}  // namespace mpatrol
