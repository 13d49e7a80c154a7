
#include <iterator>

#include "allocator/allocator.h"
#include "node/callbacks.h"
#include "node/method.h"
#include "node/recent_buffers.h"
#include "stacks/code.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

void begin(Call& /*call*/, Json& /*answer*/) { beginLoading(thisThread()); }

void end(Call& /*call*/, Json& /*answer*/) { endLoading(thisThread()); }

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

struct ForeignCall {
  static constexpr size_t kMostArguments = 64;
  static constexpr size_t kFirstArgument = 2;

  napi_env env;
  napi_value receiver;
  size_t count;
  napi_value values[kFirstArgument + kMostArguments];

  static napi_value run(void* context) {
    const ForeignCall& call = *static_cast<ForeignCall*>(context);
    napi_value result = nullptr;
    napi.call_function(call.env, call.receiver, call.values[0], call.count - kFirstArgument,
                       call.values + kFirstArgument, &result);
    return result;
  }
};

// Takes a function of node:ffi, the address of the C function behind it, and its arguments. Its answer is no JSON.
napi_value callThroughFfi(napi_env env, napi_callback_info info) {
  ForeignCall call;
  call.env = env;
  call.count = std::size(call.values);
  napi.get_cb_info(env, info, &call.count, call.values, &call.receiver, nullptr);
  call.count = std::clamp(call.count, ForeignCall::kFirstArgument, std::size(call.values));
  for (size_t index = ForeignCall::kFirstArgument; index < call.count; index++)
    noteRecentBuffer(addressIn(env, call.values[index]));
  return callForeign(env, addressIn(env, call.values[1]), ForeignCall::run, &call);
}

}  // namespace

void exportThreadMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"beginLoading", begin}, {"endLoading", end}, {"claimModule", claimModule}, {"probeFfi", probeFfi}});
  napi_value function = nullptr;
  napi.create_function(env, "callThroughFfi", NAPI_AUTO_LENGTH, callThroughFfi, nullptr, &function);
  napi.set_named_property(env, exports, "callThroughFfi", function);
}

}  // namespace mpatrol
