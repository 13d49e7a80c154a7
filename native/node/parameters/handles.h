// The kinds of parameter in napi_functions.inc that make, use and release handles.
#pragma once

#include "node/environments.h"
#include "node/main_references.h"
#include "node/parameters/callbacks.h"

namespace mpatrol::parameters {

template <Kind kKind>
struct NewHandle : OutOf<void*> {
  static constexpr bool kMakesHandle = true;
  MP_AFTER { trackHandle(call.caller, resultOf<kAt>(call), kKind); }
};
template <Kind kKind>
struct NewReferenceOf : NewHandle<kKind> {
  MP_AFTER { noteReference(trackHandle(call.caller, OutOf<void*>::resultOf<kAt>(call), kKind)); }
};
struct NewReference : NewReferenceOf<Kind::Reference> {
  MP_AFTER {
    NewReferenceOf::after<kAt>(call);
    noteRecentReference(call.env(), resultOf<kAt>(call));
  }
};
struct NewWrapReference : NewReferenceOf<Kind::WrapReference> {};
struct NewFinalizerReference : NewReferenceOf<Kind::FinalizerReference> {};
struct NewDeferred : NewHandle<Kind::Deferred> {};
struct NewAsyncContext : NewHandle<Kind::AsyncContext> {};

struct NewAsyncWork : NewHandle<Kind::AsyncWork> {
  MP_BEFORE {
    OutOf::before<kAt>(call);
    call.record = wrapWork(call.caller, call.template next<Execute>(), call.template next<Complete>(),
                           call.template next<WorkData>());
  }
  MP_AFTER { trackWork(call.caller, resultOf<kAt>(call), call.record); }
};

struct NewThreadsafeFunction : NewHandle<Kind::ThreadsafeFunction> {
  MP_AFTER { trackThreadsafeFunction(call.caller, resultOf<kAt>(call), call.template next<Threads>()); }
};

// One that Node has freed is reported, and kept from Node. `kAnswer` is what the addon gets then.
template <Access kAccess, napi_status kAnswer>
struct GivenHandle : Parameter {
  static constexpr bool kIsHandle = true;
  MP_ADMITS {
    if (MP_LIKELY(!isFreedHandle(call.arguments[kAt]))) return true;
    reportFreedHandle(call.napiCaller(), call.arguments[kAt], kAccess);
    call.status = kAnswer;
    return false;
  }
  // The addon cannot be held to release a handle once a call on it has come to nothing.
  MP_REFUSED { excuseHandle(call.arguments[kAt]); }
};
struct Handle : GivenHandle<Access::Read, napi_invalid_arg> {};
struct CalledFunction : GivenHandle<Access::Read, napi_closing> {};
// A wrapper's destructor would abort on an error.
struct GivenUp : GivenHandle<Access::Release, napi_ok> {};

// The result of the call is the new count.
template <int kChange>
struct Counted : Handle {
  MP_REFUSED {
    Handle::refused<kAt>(call);
    const Address result = call.arguments[kAt + 1];
    clearItems(result, 1, sizeof(uint32_t));
    if (call.isOnWrongThread) call.status = countWithoutV8(call.arguments[kAt], kChange, result);
  }
};
struct CountedUp : Counted<1> {
  MP_BEFORE { noteRecentReference(call.env(), call.arguments[kAt]); }
};
struct CountedDown : Counted<-1> {};
struct OutCount : OutInt {
  MP_REFUSED { static_cast<void>(call); }
};

struct Released : GivenUp {
  MP_ADMITS { return GivenUp::admits<kAt>(call) && checkIsNotQueued(call.napiCaller(), call.arguments[kAt]); }
  MP_REFUSED {
    GivenUp::refused<kAt>(call);
    call.status = napi_ok;
  }
  MP_BEFORE {
    noteRelease(call.caller, call.arguments[kAt]);
    untrackHandle(call.arguments[kAt]);
  }
};

// Node refuses to settle a promise of a worker thread that is being terminated, and the addon can do no more.
struct Settled : GivenUp {
  MP_BEFORE {
    noteRelease(call.caller, call.arguments[kAt]);
    napi.is_exception_pending(pointerTo<napi_env__>(call.env()), &call.wasThrowing);
  }
  MP_AFTER {
    const bool refused = call.status == napi_pending_exception || call.status == napi_cannot_run_js;
    if (refused && !call.wasThrowing) untrackHandle(call.arguments[kAt]);
  }
};

// Node holds work until it has completed.
struct Queued : Handle {
  MP_BEFORE {
    Data::before<kAt>(call);
    beforeQueueing(call.caller, call.arguments[kAt]);
  }
  MP_AFTER {
    Data::after<kAt>(call);
    if (call.status != napi_ok) afterRefusal(call.arguments[kAt]);
  }
};

struct Acquired : CalledFunction {
  MP_BEFORE { acquireThreadsafeFunction(call.arguments[kAt]); }
};

// The argument after it says how.
struct Dropped : GivenUp {
  MP_BEFORE {
    const bool aborts = static_cast<int>(call.arguments[kAt + 1]) == napi_tsfn_abort;
    releaseThreadsafeFunction(call.napiCaller(), call.arguments[kAt], aborts);
  }
};

}  // namespace mpatrol::parameters
