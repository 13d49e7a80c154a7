// The kinds of parameter in napi_functions.inc that are callbacks, or data that Node keeps for them.
#pragma once

#include "allocator/allocator.h"
#include "node/callbacks.h"
#include "node/handles.h"
#include "node/parameters/ranges.h"
#include "node/parameters/scopes.h"
#include "node/registration.h"
#include "node/scopes.h"

namespace mpatrol::parameters {

// Checks their names and values, and returns a copy whose callbacks are wrapped, for `releaseForCore`; null where there
// is none.
inline napi_property_descriptor* wrapProperties(const NapiCaller& caller, Address env, std::string_view owner,
                                                const napi_property_descriptor* properties, size_t count) {
  const bool any = properties != nullptr && count != 0 && count <= INT32_MAX;
  auto* copies = static_cast<napi_property_descriptor*>(any ? allocateForCore(count * sizeof *properties) : nullptr);
  const auto check = [&](napi_value& value) {
    value = pointerTo<napi_value__>(checkValue(thisThread(), caller, env, addressOf(value)));
  };
  for (size_t index = 0; copies != nullptr && index < count; index++) {
    napi_property_descriptor& copy = copies[index] = properties[index];
    checkText<char>(caller, addressOf(copy.utf8name), NAPI_AUTO_LENGTH);
    // Node reads a `name` only where there is no `utf8name`, and a `value` only where there is no callback.
    if (copy.utf8name == nullptr) check(copy.name);
    pin(addressOf(copy.data));
    if (copy.method == nullptr && copy.getter == nullptr && copy.setter == nullptr) {
      check(copy.value);
      const bool isText = copy.utf8name != nullptr;
      noteAssignment(pointerTo<napi_env__>(env), owner, isText ? addressOf(copy.utf8name) : addressOf(copy.name),
                     isText, addressOf(copy.value));
      continue;
    }
    const MethodId method = registerProperty(thisThread(), pointerTo<napi_env__>(env), owner, copy);
    for (napi_callback* callback : {&copy.method, &copy.getter, &copy.setter}) {
      *callback = pointerTo<napi_value(napi_env, napi_callback_info)>(
          wrapCallback(addressOf(*callback), CallbackUse::FromJavaScript, method));
    }
  }
  return copies;
}

// What Node keeps for the addon, and gives back to a callback.

// If it is a handle, it is pinned until it has gone to the finalizer or the delivery, or is taken back.
struct Data : Parameter {
  MP_BEFORE { pin(call.arguments[kAt]); }
  MP_AFTER {
    if (call.status != napi_ok) unpin(call.arguments[kAt]);
  }
};

struct TakenBack : Parameter {
  MP_AFTER { unpin(call.arguments[kAt]); }
};

struct OutTakenBack : OutOf<void*> {
  MP_AFTER { unpin(resultOf<kAt>(call)); }
};

// Callbacks.

template <CallbackUse kUse>
struct CallbackFor : Parameter {
  MP_BEFORE { call.arguments[kAt] = wrapCallback(call.arguments[kAt], kUse); }
};
struct Delivery : CallbackFor<CallbackUse::Delivery> {};
// It is given no environment.
struct BareFinalizer : CallbackFor<CallbackUse::BareFinalizer> {};

// The name of the function or class that the call makes. Empty for a row that has none.
template <typename Call>
std::string_view nameGivenTo(const Call& call) {
  if constexpr (Call::template is<Text, 1>()) return nameAt(call.arguments[1], call.arguments[2]);
  return {};
}

// Its row ends with the function that it makes.
struct Callback : Parameter {
  MP_BEFORE {
    const MethodId method = registerFunction(call.thread, call.arguments[kAt], nameGivenTo(call));
    call.arguments[kAt] = wrapCallback(call.arguments[kAt], CallbackUse::FromJavaScript, method);
  }
  MP_AFTER {
    if (call.status == napi_ok) noteNewFunction(call.thread, load<Address>(call.arguments.back()));
  }
};

// The value of the property whose key comes right before it.
struct Assigned : Value {
  MP_BEFORE {
    Value::before<kAt>(call);
    noteAssignment(pointerTo<napi_env__>(call.env()), {}, call.arguments[kAt - 1], Call::template is<String, kAt - 1>(),
                   call.arguments[kAt]);
  }
};

struct Finalizer : Parameter {
  MP_BEFORE {
    if (Call::template is<Data, kAt - 1>() && call.arguments[kAt] != 0) noteWrapped(call.arguments[kAt - 1]);
    // Only a finalizer tells when Node lets go of a handle.
    Address finalizer = call.arguments[kAt];
    if (finalizer == 0 && call.template any<Data>(isHandle)) finalizer = addressOf(&doNothing);
    call.arguments[kAt] = wrapCallback(finalizer, CallbackUse::Finalizer);
  }

  static void doNothing(napi_env /*env*/, void* /*data*/, void* /*hint*/) {}
};

struct Properties : ArrayOf<napi_property_descriptor> {
  MP_BEFORE {
    ArrayOf::before<kAt>(call);
    call.record = wrapProperties(call.napiCaller(), call.env(), nameGivenTo(call),
                                 pointerTo<napi_property_descriptor>(call.arguments[kAt]), countOf<kAt>(call));
    if (call.record != nullptr) call.arguments[kAt] = addressOf(call.record);
  }
  MP_AFTER { releaseForCore(call.record); }
};

// These three are replaced together, by the handle that follows them.
struct Execute : Parameter {};
struct Complete : Parameter {};
struct WorkData : Parameter {};

}  // namespace mpatrol::parameters
