// The flags are node-gyp's.
// flags: -O3 -fno-omit-frame-pointer
#include <cstdlib>

#include "fixture.h"

static void* makeBlock() {
  void* block = malloc(32);
  *static_cast<volatile char*>(block) = 1;
  return block;
}

EXPORT(work) {
  free(makeBlock());
  return call.number(1);
}

// Makes its block once, as a cache does.
EXPORT(remember) {
  static void* volatile cached;
  if (cached == nullptr) cached = makeBlock();
  return call.number(1);
}

// Gives an object whose finalizer frees its block.
EXPORT(wrap) {
  napi_value object = nullptr;
  napi_create_object(call.env, &object);
  napi_wrap(
      call.env, object, makeBlock(), [](napi_env, void* block, void*) { free(block); }, nullptr, nullptr);
  return object;
}

// The same, but the block holds a strong reference to the argument.
EXPORT(listen) {
  auto* listener = static_cast<napi_ref*>(makeBlock());
  napi_create_reference(call.env, call.args[0], 1, listener);
  const napi_finalize finalize = [](napi_env env, void* block, void*) {
    napi_delete_reference(env, *static_cast<napi_ref*>(block));
    free(block);
  };
  napi_value object = nullptr;
  napi_create_object(call.env, &object);
  napi_wrap(call.env, object, listener, finalize, nullptr, nullptr);
  return object;
}

// Gives the only pointer to a block, as an FFI call does.
EXPORT(address) {
  napi_value address = nullptr;
  napi_create_bigint_uint64(call.env, reinterpret_cast<uintptr_t>(makeBlock()), &address);
  return address;
}

EXPORT(lose) {
  makeBlock();
  return nullptr;
}
