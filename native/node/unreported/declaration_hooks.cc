#include <iterator>
#include <utility>

#include "allocator/repoint.h"
#include "node/hooks.h"
#include "node/unreported/waiting_memory.h"

namespace mpatrol {
namespace {

struct Row {
  const char* name;
  size_t amount;  // the argument, counting `this`
  int64_t sign;
};

// Older versions of V8 have only the first.
constexpr Row kRows[] = {
    {"_ZN2v87Isolate37AdjustAmountOfExternalAllocatedMemoryEl", 1, 1},
    {"_ZN2v823ExternalMemoryAccounter8IncreaseEPNS_7IsolateEm", 2, 1},
    {"_ZN2v823ExternalMemoryAccounter6UpdateEPNS_7IsolateEl", 2, 1},
    {"_ZN2v823ExternalMemoryAccounter8DecreaseEPNS_7IsolateEm", 2, -1},
};

Address originals[std::size(kRows)];

template <size_t kRow>
Address hook(Address self, Address first, Address second) {
  const auto amount = static_cast<int64_t>(kRows[kRow].amount == 1 ? first : second);
  // A Node that is a shared library may come here too.
  if (roleOfCaller(MP_CALLER().pc) != Role::Node) noteDeclared(kRows[kRow].sign * amount);
  return pointerTo<decltype(hook<kRow>)>(originals[kRow])(self, first, second);
}

template <size_t... kRow>
void hookRows(std::index_sequence<kRow...> /*rows*/) {
  (hookFunction(kRows[kRow].name, addressOf(&hook<kRow>), originals[kRow]), ...);
}

}  // namespace

void installDeclarationHooks() { hookRows(std::make_index_sequence<std::size(kRows)>()); }

}  // namespace mpatrol
