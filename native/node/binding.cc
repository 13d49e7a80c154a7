// The preloaded core is also a Node addon: opening it a second time yields these methods.
#include "allocator/start.h"
#include "checks/guard_pages.h"
#include "node/callback_hooks.h"
#include "node/callers.h"
#include "node/handles.h"
#include "node/lent_buffers.h"
#include "node/method.h"
#include "output/records.h"
#include "signals/crash_file.h"
#include "signals/faults.h"

namespace mpatrol {
namespace {

void start(Call& call, Json& /*answer*/) {
  // The `core` option may have chosen already.
  if (settings.guardPages == GuardPages::Off) settings.guardPages = static_cast<GuardPages>(call.number(0));
  setCrashFile(call.text(1));
  installFaultHandlers();
}

void beginFile(Call& /*call*/, Json& /*answer*/) {
  beginSamplingRound();
  forgetCallers();
  renewCallerBudget();
}

void attach() {
  findNapi();
  findStackTraceApi();
  resolveCall = callerOfCall;
  if (!isProcessAllocator() || !settings.hosted) return;
  installCallbackHooks();
  installHandleHooks();
  installBufferHooks();
}

}  // namespace

MP_EXPORT napi_value napi_register_module_v1(napi_env env, napi_value exports) {
  if (napi.throw_error == nullptr) attach();
  if (!isProcessAllocator() || !settings.hosted) {
    napi.throw_error(env, nullptr,
                     "the core is not this process's allocator: it was not preloaded, or another one comes first");
    return nullptr;
  }
  exportMethods(env, exports, {{"start", start}, {"beginFile", beginFile}});
  for (const auto exportGroup : {exportCheckMethods, exportLeakMethods, exportModuleMethods, exportUsageMethods})
    exportGroup(env, exports);
  return exports;
}

}  // namespace mpatrol
