// The kinds of parameter in napi_functions.inc that are values, or the scopes that hold them.
#pragma once

#include "allocator/allocator.h"
#include "node/parameters/ranges.h"
#include "node/scopes.h"

namespace mpatrol::parameters {

struct Value : Parameter {
  MP_BEFORE { call.arguments[kAt] = checkValue(call.thread, call.napiCaller(), call.env(), call.arguments[kAt]); }
};

struct Values : ArrayOf<Address> {
  MP_BEFORE {
    ArrayOf::before<kAt>(call);
    const size_t count = countOf<kAt>(call);
    if (count > itemsAt(call.arguments[kAt], kWord)) return;
    Address* copy = checkValues(call.napiCaller(), call.env(), call.arguments[kAt], count);
    if (copy != nullptr) call.arguments[kAt] = addressOf(copyOf<kAt>(call) = copy);
  }
  MP_AFTER {
    if (copyOf<kAt>(call) != nullptr) releaseForCore(copyOf<kAt>(call));
  }

  MP_STEP(void*&, copyOf) { return Call::template is<Values, kAt - 1>() ? call.secondRecord : call.record; }
};

struct CallInfo : Parameter {};

// The receiver of the call that the CallInfo stands for, or its new.target.
struct OutArgument : OutValue {
  MP_AFTER {
    const Address value = resultOf<kAt>(call);
    if (value != 0) Activation::noteArguments(call.thread, call.template next<CallInfo>(), &value, 1);
  }
};

// Node fills as many as the Capacity before it offers, and stores there how many the call has.
struct OutArguments : Parameter {
  MP_STEP(size_t, countOf) {
    return call.arguments[kAt] == 0 || call.arguments[kAt - 1] == 0 ? 0 : load<size_t>(call.arguments[kAt - 1]);
  }
  MP_REFUSED { clearItems(call.arguments[kAt], countOf<kAt>(call), kWord); }
  MP_BEFORE {
    call.offered = countOf<kAt>(call);
    checkItems(call.napiCaller(), call.arguments[kAt], call.offered, kWord, Access::Write);
  }
  MP_AFTER {
    if (call.status != napi_ok || call.offered == 0) return;
    Activation::noteArguments(call.thread, call.template next<CallInfo>(), pointerTo<Address>(call.arguments[kAt]),
                              std::min(call.offered, countOf<kAt>(call)));
  }
};

template <ScopeKind kKind>
struct OpenedOf : OutOf<void*> {
  MP_AFTER {
    if (call.status == napi_ok) noteScopeOpened(call.thread, kKind, call.env(), resultOf<kAt>(call), call.caller);
  }
};
struct OpenedScope : OpenedOf<kHandleScope> {};
struct OpenedCallbackScope : OpenedOf<kCallbackScope> {};

// The core calls Node's function itself, when the scope's turn has come.
template <ScopeKind kKind>
struct ClosedOf : Parameter {
  MP_ADMITS {
    if (call.env() == 0 || call.arguments[kAt] == 0) return true;
    call.status = closeScope(call.napiCaller(), kKind, call.env(), call.arguments[kAt], Call::original());
    return false;
  }
};
struct ClosedScope : ClosedOf<kHandleScope> {};
struct ClosedCallbackScope : ClosedOf<kCallbackScope> {};

struct EscapedScope : Parameter {
  MP_ADMITS {
    if (call.arguments[kAt] == 0 || checkScopeIsOpen(call.napiCaller(), kHandleScope, call.arguments[kAt])) return true;
    call.status = napi_handle_scope_mismatch;
    return false;
  }
};

}  // namespace mpatrol::parameters
