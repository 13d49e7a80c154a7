#include <array>
#include <utility>

#include "allocator/repoint.h"
#include "heap/notices.h"
#include "node/callbacks.h"
#include "node/external_lengths.h"
#include "node/hooks.h"
#include "node/persistent_handles.h"
#include "node/unreported/waiting_memory.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// V8 adds parameters from version to version. So a row has the name only as far as its callback, and the hook passes on
// more words than any version takes.
enum Form : uint8_t {
  kPlain,
  kReturnsOwner,  // a std::unique_ptr, which does not come back in a register
  kAccessor,      // a getter, and then a setter
  kInterceptors,  // a reference to their configuration
};

struct Row {
  const char* prefix;
  size_t callback;  // counting `this`
  CallbackUse use;
  Form form = kPlain;
  bool optional = false;  // some versions of V8 lack it
};

constexpr CallbackUse kCall = CallbackUse::FromV8;
constexpr Row kRows[] = {
    {"_ZN2v816FunctionTemplate3NewEPNS_7IsolateEPFv", 1, kCall},
    {"_ZN2v816FunctionTemplate12NewWithCacheEPNS_7IsolateEPFv", 1, kCall, kPlain, true},
    {"_ZN2v816FunctionTemplate25NewWithCFunctionOverloadsEPNS_7IsolateEPFv", 1, kCall, kPlain, true},
    {"_ZN2v816FunctionTemplate14SetCallHandlerEPFv", 1, kCall},
    {"_ZN2v88Function3NewENS_5LocalINS_7ContextEEEPFv", 1, kCall},
    {"_ZN2v814ObjectTemplate24SetCallAsFunctionHandlerEPFv", 1, kCall},
    {"_ZN2v814ObjectTemplate10SetHandlerERKNS_33NamedPropertyHandlerConfigurationE", 1, kCall, kInterceptors},
    {"_ZN2v814ObjectTemplate10SetHandlerERKNS_35IndexedPropertyHandlerConfigurationE", 1, kCall, kInterceptors},
    {"_ZN2v814ObjectTemplate11SetAccessorENS_5LocalINS_4NameEEEPFv", 2, kCall, kAccessor, true},
    {"_ZN2v814ObjectTemplate11SetAccessorENS_5LocalINS_6StringEEEPFv", 2, kCall, kAccessor, true},
    {"_ZN2v88Template21SetNativeDataPropertyENS_5LocalINS_4NameEEEPFv", 2, kCall, kAccessor},
    {"_ZN2v88Template21SetNativeDataPropertyENS_5LocalINS_6StringEEEPFv", 2, kCall, kAccessor, true},
    {"_ZN2v88Template19SetLazyDataPropertyENS_5LocalINS_4NameEEEPFv", 2, kCall},
    {"_ZN2v86Object11SetAccessorENS_5LocalINS_7ContextEEENS1_INS_4NameEEEPFv", 3, kCall, kAccessor, true},
    {"_ZN2v86Object21SetNativeDataPropertyENS_5LocalINS_7ContextEEENS1_INS_4NameEEEPFv", 3, kCall, kAccessor},
    {"_ZN2v86Object19SetLazyDataPropertyENS_5LocalINS_7ContextEEENS1_INS_4NameEEEPFv", 3, kCall},
    {"_ZN4node6Buffer3NewEPN2v87IsolateEPcmPFv", 3, CallbackUse::BareFinalizer},
    {"_ZN2v811ArrayBuffer15NewBackingStoreEPvmPFv", 2, CallbackUse::BareFinalizer, kReturnsOwner},
    {"_ZN2v817SharedArrayBuffer15NewBackingStoreEPvmPFv", 2, CallbackUse::BareFinalizer, kReturnsOwner},
};
constexpr size_t kWords = 16;
constexpr const char* kNewBuffer = "node::Buffer::New";

Address originals[std::size(kRows)];

// It is returned as a std::unique_ptr is, since it has a destructor.
struct UniquePointer {
  void* pointer;
  ~UniquePointer() {}  // NOLINT(performance-trivially-destructible)
};

// Both of V8's configurations. It copies what it needs of one.
struct Interceptors {
  Address callbacks[7];
  Address data;
  int flags;
};

void wrap(Address& callback, CallbackUse use) {
  // A Node that is a shared library may come here too.
  if (callback != 0 && roleOfCaller(callback + 1) != Role::Node) callback = wrapCallback(callback, use);
}

template <size_t kIndex>
using Word = Address;

template <size_t kRow>
using Result = std::conditional_t<kRows[kRow].form == kReturnsOwner, UniquePointer, Address>;

template <size_t kRow, size_t... kAt>
Result<kRow> hook(Word<kAt>... given) {
  std::array<Address, kWords> words{given...};
  constexpr Row kThis = kRows[kRow];
  Address& argument = words[kThis.callback];
  noteV8Finalizable(kThis.use, &argument, MP_CALLER());
  if constexpr (kThis.use == CallbackUse::BareFinalizer) {
    const Registers caller = MP_CALLER();
    noteExternal({kThis.form == kReturnsOwner ? "NewBackingStore" : kNewBuffer, caller},
                 {argument, words[kThis.callback - 2], 0}, words[kThis.callback - 1]);
  }
  [[maybe_unused]] Interceptors interceptors;
  if constexpr (kThis.form == kInterceptors) {
    interceptors = load<Interceptors>(std::exchange(argument, addressOf(&interceptors)));
    for (Address& callback : interceptors.callbacks) wrap(callback, kThis.use);
  } else {
    wrap(argument, kThis.use);
  }
  if constexpr (kThis.form == kAccessor) wrap(words[kThis.callback + 1], kThis.use);
  return pointerTo<Result<kRow>(Word<kAt>...)>(originals[kRow])(words[kAt]...);
}

template <size_t kRow, size_t... kAt>
Address hookOf(std::index_sequence<kAt...> /*words*/) {
  return addressOf(&hook<kRow, kAt...>);
}

template <size_t... kRow>
std::array<Address, std::size(kRows)> allHooks(std::index_sequence<kRow...> /*rows*/) {
  return {hookOf<kRow>(std::make_index_sequence<kWords>())...};
}

Address originalAdopt;

// With no finalizer, Node itself frees the block.
Address adoptAsBuffer(Address isolate, Address data, size_t bytes) {
  const Registers caller = MP_CALLER();
  checkExternal({kNewBuffer, caller}, MisuseCode::RNGOVF, data, bytes);
  return pointerTo<decltype(adoptAsBuffer)>(originalAdopt)(isolate, data, bytes);
}

}  // namespace

void installV8Hooks() {
  hookFunction("_ZN4node6Buffer3NewEPN2v87IsolateEPcm", addressOf(&adoptAsBuffer), originalAdopt);
  const auto hooks = allHooks(std::make_index_sequence<std::size(kRows)>());
  forEachNodeFunction([&](const Module& /*module*/, const Symbol& symbol) {
    const char* name = symbol.name;
    // That leaves a fraction of the names.
    if (startsWith(name, "_ZN2v88internal") || !(startsWith(name, "_ZN2v8") || startsWith(name, "_ZN4node6"))) return;
    for (size_t row = 0; row < std::size(kRows); row++) {
      if (originals[row] == 0 && startsWith(name, kRows[row].prefix)) hookFunction(name, hooks[row], originals[row]);
    }
  });
  for (size_t row = 0; row < std::size(kRows); row++) {
    if (originals[row] == 0 && !kRows[row].optional) raiseNotice(kNoV8Hooks);
  }
  if (!installPersistentHooks()) raiseNotice(kNoV8Hooks);
}

}  // namespace mpatrol
