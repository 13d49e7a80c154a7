#include <array>
#include <utility>

#include "allocator/repoint.h"
#include "heap/notices.h"
#include "node/callbacks.h"
#include "node/hooks.h"
#include "node/waiting_memory.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// V8 adds parameters from version to version. So a row has the name only as far as its callback, and the hook passes on
// more words than any version takes.
struct Row {
  const char* prefix;
  size_t callback;  // counting `this`
  CallbackUse use;
  bool returnsOwner = false;  // a std::unique_ptr, which does not come back in a register
};

constexpr Row kRows[] = {
    {"_ZN2v816FunctionTemplate3NewEPNS_7IsolateEPFv", 1, CallbackUse::FromV8},
    {"_ZN2v816FunctionTemplate14SetCallHandlerEPFv", 1, CallbackUse::FromV8},
    {"_ZN2v88Function3NewENS_5LocalINS_7ContextEEEPFv", 1, CallbackUse::FromV8},
    {"_ZN2v812api_internal8MakeWeakEPmPvPFv", 2, CallbackUse::WeakCallback},
    {"_ZN4node6Buffer3NewEPN2v87IsolateEPcmPFv", 3, CallbackUse::BareFinalizer},
    {"_ZN2v811ArrayBuffer15NewBackingStoreEPvmPFv", 2, CallbackUse::BareFinalizer, true},
    {"_ZN2v817SharedArrayBuffer15NewBackingStoreEPvmPFv", 2, CallbackUse::BareFinalizer, true},
};
constexpr size_t kWords = 16;

Address originals[std::size(kRows)];

// It is returned as a std::unique_ptr is, since it has a destructor.
struct UniquePointer {
  void* pointer;
  ~UniquePointer() {}  // NOLINT(performance-trivially-destructible)
};

template <size_t kIndex>
using Word = Address;

template <size_t kRow>
using Result = std::conditional_t<kRows[kRow].returnsOwner, UniquePointer, Address>;

template <size_t kRow, size_t... kAt>
Result<kRow> hook(Word<kAt>... given) {
  std::array<Address, kWords> words{given...};
  Address& callback = words[kRows[kRow].callback];
  noteV8Finalizable(kRows[kRow].use, &callback, MP_CALLER());
  // A Node that is a shared library may come here too.
  if (callback != 0 && roleOfCaller(callback + 1) != Role::Node) callback = wrapCallback(callback, kRows[kRow].use);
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

}  // namespace

void installV8Hooks() {
  const auto hooks = allHooks(std::make_index_sequence<std::size(kRows)>());
  forEachNodeFunction([&](const Module& /*module*/, const Symbol& symbol) {
    const char* name = symbol.name;
    for (size_t row = 0; row < std::size(kRows); row++) {
      if (originals[row] == 0 && startsWith(name, kRows[row].prefix)) hookFunction(name, hooks[row], originals[row]);
    }
  });
  if (std::find(std::begin(originals), std::end(originals), 0) != std::end(originals)) raiseNotice(kNoV8Hooks);
}

}  // namespace mpatrol
