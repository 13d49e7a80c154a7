// The addon on which `jest-mpatrol doctor` proves that faults are caught. It is no part of the core.
#include <node_api.h>

#include <cstdlib>

namespace {

constexpr size_t kBlockBytes = 101;

// The analyzer and the optimizer must both leave the bugs as they are written.
char* volatile block;
volatile size_t lastByte = kBlockBytes - 1;

napi_value behave(napi_env /*env*/, napi_callback_info /*info*/) {
  block = static_cast<char*>(malloc(kBlockBytes));
  block[lastByte] = 'x';
  free(block);
  block = nullptr;
  return nullptr;
}

napi_value leak(napi_env /*env*/, napi_callback_info /*info*/) {
  block = static_cast<char*>(malloc(kBlockBytes));
  block = nullptr;
  return nullptr;
}

napi_value overflow(napi_env /*env*/, napi_callback_info /*info*/) {
  block = static_cast<char*>(malloc(kBlockBytes));
  block[lastByte + 1] = 'x';
  free(block);
  block = nullptr;
  return nullptr;
}

void offer(napi_env env, napi_value exports, const char* name, napi_callback callback) {
  napi_value function = nullptr;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, nullptr, &function);
  napi_set_named_property(env, exports, name, function);
}

}  // namespace

NAPI_MODULE_INIT() {
  offer(env, exports, "behave", behave);
  offer(env, exports, "leak", leak);
  offer(env, exports, "overflow", overflow);
  return exports;
}
