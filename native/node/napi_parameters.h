// The kinds of parameter in napi_functions.inc. Each says what the core does before Node's function runs, and after.
#pragma once

#include "allocator/allocator.h"
#include "leaks/rules/views.h"
#include "node/callbacks.h"
#include "node/handles.h"
#include "node/loans/borrowing.h"
#include "node/main_references.h"
#include "node/napi_ranges.h"

namespace mpatrol::parameters {

// Checks their names, and returns a copy whose callbacks are wrapped, for `releaseForCore`; null where there is none.
inline napi_property_descriptor* wrapProperties(const NapiCaller& caller, const napi_property_descriptor* properties,
                                                size_t count) {
  const bool any = properties != nullptr && count != 0 && count <= INT32_MAX;
  auto* copies = static_cast<napi_property_descriptor*>(any ? allocateForCore(count * sizeof *properties) : nullptr);
  for (size_t index = 0; copies != nullptr && index < count; index++) {
    napi_property_descriptor& copy = copies[index] = properties[index];
    checkText<char>(caller, addressOf(copy.utf8name), NAPI_AUTO_LENGTH);
    pin(addressOf(copy.data));
    for (napi_callback* callback : {&copy.method, &copy.getter, &copy.setter}) {
      *callback = pointerTo<napi_value(napi_env, napi_callback_info)>(
          wrapCallback(addressOf(*callback), CallbackUse::FromJavaScript));
    }
  }
  return copies;
}

struct Parameter {
  using Type = Address;
  static constexpr bool kMakesHandle = false;

  template <size_t kAt, typename Call>
  static void before(Call& /*call*/) {}
  template <size_t kAt, typename Call>
  static void after(Call& /*call*/) {}
};

// In a definition of either step, `call.arguments[kAt]` is the argument itself.
#define MP_BEFORE                      \
  template <size_t kAt, typename Call> \
  static MP_INLINE void before(Call& call)
#define MP_AFTER                       \
  template <size_t kAt, typename Call> \
  static MP_INLINE void after(Call& call)

// What is passed on as it is.

struct Env : Parameter {};
struct Value : Parameter {};
struct Number : Parameter {};
struct Real : Parameter {
  using Type = double;
};
struct Scope : Parameter {};
struct Handle : Parameter {};
struct Module : Parameter {};
struct CleanupHook : Parameter {};
// Of the ranges before it.
struct Length : Parameter {};
// Of the range right after it.
struct Count : Parameter {};
struct Threads : Parameter {};

// What Node reads.

struct String : Parameter {
  MP_BEFORE { checkText<char>(call.napiCaller(), call.arguments[kAt], NAPI_AUTO_LENGTH); }
};

template <typename Character>
struct TextOf : Parameter {
  MP_BEFORE {
    Address& length = call.template next<Length, kAt>();
    length = checkText<Character>(call.napiCaller(), call.arguments[kAt], length);
  }
};
struct Text : TextOf<char> {};
struct WideText : TextOf<char16_t> {};

template <typename Item>
struct ArrayOf : Parameter {
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], countOf<kAt>(call), sizeof(Item), Access::Read); }

  template <size_t kAt, typename Call>
  static size_t countOf(Call& call) {
    if constexpr (Call::template is<Count, kAt - 1>()) {
      return call.arguments[kAt - 1];
    } else {
      return call.template next<Length, kAt>();
    }
  }
};
template <typename Item>
struct ContentsOf : ArrayOf<Item> {
  MP_BEFORE {
    checkContents(call.napiCaller(), call.arguments[kAt], ArrayOf<Item>::template countOf<kAt>(call), sizeof(Item));
  }
};
struct Bytes : ContentsOf<char> {};
struct Words : ContentsOf<uint64_t> {};
struct Values : ArrayOf<Address> {};

struct TypeTag : Parameter {
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], 1, sizeof(napi_type_tag), Access::Read); }
};

// What Node writes.

template <typename Item>
struct OutOf : Parameter {
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], 1, sizeof(Item), Access::Write); }

  // What a successful call has stored there, or 0.
  template <size_t kAt, typename Call>
  static Address resultOf(const Call& call) {
    return call.status == napi_ok && call.arguments[kAt] != 0 ? load<Address>(call.arguments[kAt]) : 0;
  }
};
struct Out : OutOf<Address> {};
struct OutValue : OutOf<Address> {};
struct OutInt : OutOf<int32_t> {};
struct OutBool : OutOf<bool> {};

// The memory of a Buffer.
struct OutBytes : OutOf<void*> {
  MP_AFTER {
    noteRecentBuffer(resultOf<kAt>(call));
    noteBufferLent(call.caller, resultOf<kAt>(call));
  }
};

// As many as the argument before it points to. Node fills them all.
struct OutValues : Parameter {
  MP_BEFORE {
    if (call.arguments[kAt - 1] == 0) return;
    checkItems(call.napiCaller(), call.arguments[kAt], load<size_t>(call.arguments[kAt - 1]), sizeof(napi_value),
               Access::Write);
  }
};

// For the rest, to offer more room than there is does no harm unless the value needs it. With no target, these
// functions say how much it needs.
struct OutWords : Parameter {
  MP_BEFORE {
    const Address offered = call.arguments[kAt - 1] == 0 ? 0 : load<size_t>(call.arguments[kAt - 1]);
    if (MP_LIKELY(offered <= itemsAt(call.arguments[kAt], sizeof(uint64_t)))) return;
    size_t needed = 0;
    if (call.callOriginal({call.arguments[0], call.arguments[1], 0, addressOf(&needed), 0}) != napi_ok) return;
    checkItems(call.napiCaller(), call.arguments[kAt], std::min(offered, needed), sizeof(uint64_t), Access::Write);
  }
};

template <typename Character>
struct OutTextOf : Parameter {
  MP_BEFORE {
    Address& offered = call.template next<Length, kAt>();
    const size_t room = itemsAt(call.arguments[kAt], sizeof(Character));
    if (MP_LIKELY(offered <= room)) return;
    size_t length = 0;
    if (call.callOriginal({call.arguments[0], call.arguments[1], 0, 0, addressOf(&length)}) != napi_ok) return;
    if (length < room) return;
    checkItems(call.napiCaller(), call.arguments[kAt], std::min(offered, length + 1), sizeof(Character), Access::Write);
    if (room != 0) offered = room;
  }
};
struct OutText : OutTextOf<char> {};
struct OutWideText : OutTextOf<char16_t> {};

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

// Memory that an external buffer shows.
struct Viewed : Parameter {
  MP_BEFORE { noteView(call.caller.pc, call.arguments[kAt]); }
};

// Callbacks.

template <CallbackUse kUse>
struct CallbackFor : Parameter {
  MP_BEFORE { call.arguments[kAt] = wrapCallback(call.arguments[kAt], kUse); }
};
struct Callback : CallbackFor<CallbackUse::FromJavaScript> {};
struct Delivery : CallbackFor<CallbackUse::Delivery> {};
// It is given no environment.
struct BareFinalizer : CallbackFor<CallbackUse::BareFinalizer> {};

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
    call.record =
        wrapProperties(call.napiCaller(), pointerTo<napi_property_descriptor>(call.arguments[kAt]), countOf<kAt>(call));
    if (call.record != nullptr) call.arguments[kAt] = addressOf(call.record);
  }
  MP_AFTER { releaseForCore(call.record); }
};

// These three are replaced together, by the handle that follows them.
struct Execute : Parameter {};
struct Complete : Parameter {};
struct WorkData : Parameter {};

// Handles, and their lives.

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
    noteRecentReference(call.template next<Env>(), resultOf<kAt>(call));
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

struct CountedUp : Parameter {
  MP_BEFORE { noteRecentReference(call.template next<Env>(), call.arguments[kAt]); }
};

struct Released : Parameter {
  MP_BEFORE { untrackHandle(call.arguments[kAt]); }
};

// Node refuses to settle a promise of a worker thread that is being terminated, and the addon can do no more.
struct Settled : Parameter {
  MP_BEFORE { napi.is_exception_pending(pointerTo<napi_env__>(call.template next<Env>()), &call.wasThrowing); }
  MP_AFTER {
    const bool refused = call.status == napi_pending_exception || call.status == napi_cannot_run_js;
    if (refused && !call.wasThrowing) untrackHandle(call.arguments[kAt]);
  }
};

// Node holds work until it has completed.
struct Queued : Data {
  MP_BEFORE {
    Data::before<kAt>(call);
    beforeQueueing(call.caller, call.arguments[kAt]);
  }
  MP_AFTER {
    Data::after<kAt>(call);
    if (call.status != napi_ok) afterRefusal(call.arguments[kAt]);
  }
};

struct Acquired : Parameter {
  MP_BEFORE { countThreads(call.arguments[kAt], 1, false); }
};

// The argument after it says how.
struct Dropped : Parameter {
  MP_BEFORE { countThreads(call.arguments[kAt], -1, static_cast<int>(call.arguments[kAt + 1]) == napi_tsfn_abort); }
};

#undef MP_BEFORE
#undef MP_AFTER

}  // namespace mpatrol::parameters
