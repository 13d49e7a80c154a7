// The binding's methods take numbers and strings, and answer in JSON. A member of an enumeration goes by its name.
#pragma once

#include <climits>
#include <cstring>
#include <initializer_list>
#include <optional>
#include <utility>

#include "node/napi.h"
#include "output/json.h"

namespace mpatrol {

// A bigint's value, or where the memory of a buffer or view starts; otherwise 0.
Address addressIn(napi_env env, napi_value value);

class Call {
 public:
  Call(napi_env env, napi_callback_info info);

  size_t number(size_t index) const { return numberOf(arguments_[index]); }
  void numbers(size_t index, InternalVector<size_t>& values) const;
  // Valid until the next call of this method.
  const char* text(size_t index);
  // The value that the argument names. If it names none, the method throws as it returns.
  template <typename Value>
  std::optional<Value> choice(size_t index, std::initializer_list<std::pair<const char*, Value>> choices) {
    const char* given = text(index);
    for (const auto& [name, value] : choices) {
      if (strcmp(name, given) == 0) return value;
    }
    throwUnknownName(given);
    return std::nullopt;
  }
  Address address(size_t index) const { return addressIn(env_, arguments_[index]); }
  void* data() const { return data_; }
  napi_env env() const { return env_; }

  // An object to give back, in place of an answer.
  napi_value result = nullptr;

 private:
  size_t numberOf(napi_value value) const;
  void throwUnknownName(const char* name) const;

  static constexpr size_t kArguments = 3;

  napi_env env_;
  napi_value arguments_[kArguments];
  void* data_;
  char text_[PATH_MAX];
};

struct Method {
  const char* name;
  void (*run)(Call& call, Json& answer);
};

// For what gives no answer in JSON.
void exportCallback(napi_env env, napi_value exports, const char* name, napi_callback callback, Address data = 0);
void exportMethods(napi_env env, napi_value exports, std::initializer_list<Method> methods);

// Each group of methods has a file.
void exportCheckMethods(napi_env env, napi_value exports);
void exportCensusMethods(napi_env env, napi_value exports);
void exportCycleMethods(napi_env env, napi_value exports);
void exportEndingMethods(napi_env env, napi_value exports);
void exportGuardMethods(napi_env env, napi_value exports);
void exportLeakMethods(napi_env env, napi_value exports);
void exportModuleMethods(napi_env env, napi_value exports);
void exportUsageMethods(napi_env env, napi_value exports);
// The only ones that a worker thread has too.
void exportThreadMethods(napi_env env, napi_value exports);

}  // namespace mpatrol
