// The kinds of parameter in napi_functions.inc that tell which memory waits for finalizers.
#pragma once

#include "node/parameters/callbacks.h"
#include "node/unreported/waiting_memory.h"

namespace mpatrol::parameters {

// A finalizer that a collection runs. Its hint follows it. The numbers are those of the arguments that hold its data,
// the object, and the length that V8 is told; 0 where there is none.
template <typename Base, size_t kData, size_t kValue = 0, size_t kLength = 0, typename Item = uint8_t>
struct CollectedBy : Base {
  MP_BEFORE {
    const auto& given = call.arguments;
    const size_t bytes = kLength == 0 ? 0 : bytesIn(pointerTo<Item>(given[kData]), given[kLength]);
    noteFinalizable(
        {call.napiCaller().function, given[kAt], given[kData], given[kAt + 1], kValue == 0 ? 0 : given[kValue], bytes},
        call.caller);
    Base::template before<kAt>(call);
  }

  static size_t bytesIn(const Item* items, size_t length) {
    if (length != NAPI_AUTO_LENGTH) return length * sizeof(Item);
    // Node refuses a buffer of that length.
    constexpr bool kIsText = !std::is_same_v<Item, uint8_t>;
    size_t count = 0;
    while (kIsText && items != nullptr && items[count] != 0) count++;
    return count * sizeof(Item);
  }
};
struct ObjectFinalizer : CollectedBy<Finalizer, 2, 1> {};
struct ExternalFinalizer : CollectedBy<Finalizer, 1> {};
struct BufferFinalizer : CollectedBy<Finalizer, 2, 0, 1> {};
struct BytesFinalizer : CollectedBy<Finalizer, 1, 0, 2> {};
struct TextFinalizer : CollectedBy<Finalizer, 1, 0, 2, char> {};
struct WideTextFinalizer : CollectedBy<Finalizer, 1, 0, 2, char16_t> {};
struct SharedBytesFinalizer : CollectedBy<BareFinalizer, 1, 0, 2> {};

struct PostedFinalizer : Finalizer {
  MP_BEFORE {
    notePostedFinalizer(call.arguments[kAt + 1], call.arguments[kAt + 2]);
    passExternalOn({call.arguments[kAt], call.arguments[kAt + 1], call.arguments[kAt + 2]});
    Finalizer::before<kAt>(call);
  }
};

struct Declared : Parameter {
  // It is only a hint to V8, and is often given in a destructor, which would abort on an error.
  MP_REFUSED { call.status = napi_ok; }
  MP_AFTER {
    if (call.status == napi_ok) noteDeclared(static_cast<int64_t>(call.arguments[kAt]));
  }
};

}  // namespace mpatrol::parameters
