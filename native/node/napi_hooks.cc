#include <array>
#include <cstring>
#include <tuple>

#include "allocator/repoint.h"
#include "node/hooks.h"
#include "node/parameters/environments.h"
#include "node/parameters/handles.h"
#include "node/parameters/scopes.h"
#include "node/unreported/waiting_parameters.h"

namespace mpatrol {
namespace {

enum Row : size_t {
#define MP_NAPI(name, ...) name##_row,
#include "node/napi_functions.inc"
};

constexpr const char* kNames[] = {
#define MP_NAPI(name, ...) #name,
#include "node/napi_functions.inc"
};

Address originals[std::size(kNames)];

template <typename To, typename From>
MP_INLINE To sameBits(From value) {
  return load<To>(addressOf(&value));
}

// One call of the function in a row, as the row's parameters see it.
template <Row kRow, typename... Parameters>
class NapiCall {
 public:
  using Arguments = std::array<Address, sizeof...(Parameters)>;

  static napi_status hook(typename Parameters::Type... given) {
    // Apart from the call, so that taking its address leaves the rest in registers.
    const Registers caller = MP_CALLER();
    NapiCall call{thisThread(), caller, {sameBits<Address>(given)...}};
    return call.run(Indexes());
  }

  MP_INLINE NapiCaller napiCaller() const { return {kNames[kRow], caller}; }

  // Only for a row that has one.
  MP_INLINE Address env() const { return arguments[0]; }

  // The handle that the call is about, or 0.
  MP_INLINE Address handle() const {
    size_t index = 0;
    Address found = 0;
    ((found = Parameters::kIsHandle ? arguments[index] : found, index++), ...);
    return found;
  }

  template <typename Wanted, size_t kAt>
  static constexpr bool is() {
    return std::is_same_v<Wanted, std::tuple_element_t<kAt, std::tuple<Parameters...>>>;
  }

  // The first argument of that kind, from `kFrom` on. A row that has none does not compile.
  template <typename Wanted, size_t kFrom = 0>
  MP_INLINE Address& next() {
    if constexpr (is<Wanted, kFrom>()) {
      return arguments[kFrom];
    } else {
      return next<Wanted, kFrom + 1>();
    }
  }

  template <typename Wanted, typename Test>
  bool any(Test test) const {
    size_t index = 0;
    return ((index++, std::is_same_v<Wanted, Parameters> && test(arguments[index - 1])) || ...);
  }

  MP_INLINE static Address original() { return originals[kRow]; }
  MP_INLINE static napi_status callOriginal(const Arguments& values) { return callOriginal(values, Indexes()); }

  Thread& thread;
  const Registers& caller;
  Arguments arguments;
  napi_status status = napi_ok;
  // What a parameter keeps from before the call until after it.
  void* record = nullptr;
  void* secondRecord = nullptr;
  size_t offered = 0;
  bool wasThrowing = false;
  bool isOnWrongThread = false;

 private:
  using Indexes = std::index_sequence_for<Parameters...>;

  template <size_t... kAt>
  MP_INLINE static napi_status callOriginal(const Arguments& values, std::index_sequence<kAt...> /*indexes*/) {
    return pointerTo<decltype(hook)>(original())(sameBits<typename Parameters::Type>(values[kAt])...);
  }

  template <size_t... kAt>
  MP_INLINE napi_status run(std::index_sequence<kAt...> /*indexes*/) {
    if (MP_UNLIKELY(!(Parameters::template admits<kAt>(*this) && ...))) {
      (Parameters::template refused<kAt>(*this), ...);
      return status;
    }
    (Parameters::template before<kAt>(*this), ...);
    // Such a handle is optional for some functions, and is then made for Node alone.
    const bool makesHandle = ((Parameters::kMakesHandle && arguments[kAt] != 0) || ...);
    status = makesHandle ? makeHandle([this] { return callOriginal(arguments); }) : callOriginal(arguments);
    (Parameters::template after<kAt>(*this), ...);
    return status;
  }
};

bool hasRow(const char* name) {
  return std::any_of(std::begin(kNames), std::end(kNames), [name](const char* row) { return strcmp(row, name) == 0; });
}

}  // namespace

namespace parameters {

// In this namespace, where the rows' words are found first.
static void hookRows() {
#define MP_NAPI(name, ...) \
  hookFunction(#name, addressOf(&NapiCall<name##_row, __VA_ARGS__>::hook), originals[name##_row]);
#include "node/napi_functions.inc"
}

}  // namespace parameters

void installNapiHooks() { parameters::hookRows(); }

void writeUnknownNapiFunctions(Json& json) {
  json.array([&] {
    forEachNodeFunction([&](const Module& /*module*/, const Symbol& symbol) {
      const char* name = symbol.name;
      if ((startsWith(name, "napi_") || startsWith(name, "node_api_")) && !hasRow(name)) json.string(name);
    });
  });
}

}  // namespace mpatrol
