// Values that are used after their scope, and scopes that are closed out of order.
//
// A napi_value is the address of a slot. Those of handle scopes lie in V8's blocks, where V8's own top tells the open
// from the closed, whoever has made the value. A callback's arguments lie on the stack. Any other slot, such as that of
// `undefined` or of a persistent handle, has no scope.
//
// A slot that a newer value has taken passes for that value. To make this rare, calls and scopes start with a gap.
#pragma once

#include "node/napi_ranges.h"

namespace mpatrol {

// Returns false if this V8 keeps its values in an unknown way.
bool watchScopes(Thread& thread, napi_env own);

// Fills a gap. A collection takes it for a small integer, but V8 makes none with such low bits.
constexpr Address kNoValue = 0x5c0e;

// Lives while JavaScript calls a native function.
class Activation : NotCopied {
 public:
  // `info` is the napi_callback_info, or 0 for a function of V8's own kind, whose arguments the core does not see.
  MP_INLINE Activation(Thread& thread, Address info) : js_(thread.js), outer_(js_.activation), info_(info) {
    js_.activation = this;
    if (info == 0) arguments_ = thread.stack;
    // A gap further in could overwrite a value that an outer call is about to return from a closed scope.
    const bool isOutermost = info != 0 && outer_ == nullptr && thread.call.callback == 0;
    if (isOutermost && (js_.gapsLeft != 0 || js_.gapsIn != now())) leaveGap();
  }

  MP_INLINE ~Activation() {
    js_.activation = outer_;
    if (firstSlot_ != 0) planNextGap();
  }

  MP_INLINE bool hasArgument(Address value) const { return arguments_.contains(value); }
  const Activation* outer() const { return outer_; }

  // Node has given the addon these values of the call that `info` stands for.
  static void noteArguments(Thread& thread, Address info, const Address* values, size_t count);

 private:
  void leaveGap();
  void planNextGap();

  JavaScriptState& js_;
  Activation* outer_;
  Address info_;
  Range arguments_;
  Address firstSlot_ = 0;  // of its gap
};

MP_INLINE bool isPlainlyInScope(const JavaScriptState& js, Address value) {
  constexpr size_t kRecentBytes = 8 * kKiB;
  if (js.slots == nullptr) return true;
  if (js.slots->next - value - 1 < kRecentBytes) return load<Address>(value) != kNoValue;
  return js.activation != nullptr && js.activation->hasArgument(value);
}

// Reports a value whose scope has closed. Returns what to give Node: `undefined`, if V8 may have lost track of it.
Address checkValueSlowly(const NapiCaller& caller, Address env, Address value);

MP_INLINE Address checkValue(const Thread& thread, const NapiCaller& caller, Address env, Address value) {
  return MP_LIKELY(isPlainlyInScope(thread.js, value)) ? value : checkValueSlowly(caller, env, value);
}

// Returns null, or a copy to give Node in their place, for `releaseForCore`.
Address* checkValues(const NapiCaller& caller, Address env, Address values, size_t count);

void noteScopeOpened(Thread& thread, ScopeKind kind, Address env, Address scope, const Registers& caller);
// For a call that has returned with more handle scopes than it began with, at which Node would abort.
MP_COLD void closeScopesLeftOpen(Thread& thread, NodeCall& call, size_t outerScopes);
// Reports a scope that is not open.
bool checkScopeIsOpen(const NapiCaller& caller, ScopeKind kind, Address scope);
// In place of Node's function `close`. A scope that is not the innermost is reported, and closed when it is.
napi_status closeScope(const NapiCaller& caller, ScopeKind kind, Address env, Address scope, Address close);

}  // namespace mpatrol
