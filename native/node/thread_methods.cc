
#include <iterator>

#include "allocator/allocator.h"
#include "node/callbacks.h"
#include "node/method.h"
#include "stacks/code.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

void begin(Call& /*call*/, Json& /*answer*/) { beginLoading(thisThread()); }

void end(Call& /*call*/, Json& /*answer*/) { endLoading(thisThread()); }

void setLoadingTooling(Call& call, Json& /*answer*/) {
  refreshCode();
  setOwnerOfNewModules(call.number(0) != 0 ? Owner::Tooling : Owner::Addon);
}

void claimModule(Call& call, Json& /*answer*/) {
  Module* module = moduleAt(addressInBinary(call.text(0)));
  if (module == nullptr || module->owner != Owner::Tooling) return;
  module->owner = Owner::Addon;
  anyAddon = true;
  forgetCode();
}

void probeFfi(Call& call, Json& /*answer*/) {
  probe.learn = addFfiSite;
  probe.size = call.number(0);
  // Through FFI, libc itself is the addon.
  anyAddon = true;
  forgetCode();
}

// Takes a function of node:ffi, the address of the C function behind it, and its arguments. Its answer is no JSON.
napi_value callThroughFfi(napi_env env, napi_callback_info info) {
  constexpr size_t kMostArguments = 64;
  constexpr size_t kFirstArgument = 2;
  napi_value values[kFirstArgument + kMostArguments];
  napi_value receiver = nullptr;
  size_t count = std::size(values);
  napi.get_cb_info(env, info, &count, values, &receiver, nullptr);
  count = std::clamp(count, kFirstArgument, std::size(values));
  for (size_t index = kFirstArgument; index < count; index++) noteRecentBuffer(addressIn(env, values[index]));
  return callForeign(env, addressIn(env, values[1]), [&](napi_value* result) {
    napi.call_function(env, receiver, values[0], count - kFirstArgument, values + kFirstArgument, result);
  });
}

}  // namespace

void exportThreadMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"beginLoading", begin},
                 {"endLoading", end},
                 {"setLoadingTooling", setLoadingTooling},
                 {"claimModule", claimModule},
                 {"probeFfi", probeFfi}});
  exportCallback(env, exports, "callThroughFfi", callThroughFfi);
}

}  // namespace mpatrol
