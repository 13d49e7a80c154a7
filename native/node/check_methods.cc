#include "api/heap_api.h"
#include "checks/heap_check.h"
#include "heap/notices.h"
#include "node/method.h"
#include "output/records.h"

namespace mpatrol {
namespace {

void check(Call& call, Json& answer) {
  const auto depth = static_cast<CheckDepth>(call.number(0));
  // Until an addon is loaded, nothing can have done damage.
  if (anyAddon && depth == CheckDepth::Whole) __mp_check();
  const bool complete = !anyAddon || depth == CheckDepth::Whole || checkHeap(thisThread(), depth);
  const HeapTotals live = ownedAtLastCheck();
  answer.object([&] {
    answer.key("complete").boolean(complete);
    answer.key("live").object([&] { answer.key("blocks").number(live.blocks).key("bytes").number(live.bytes); });
    answer.key("misuse").array([&] {
      drainMisuse([](const Misuse& misuse, void* json) { writeMisuse(*static_cast<Json*>(json), misuse); }, &answer);
    });
  });
}

void takeNotices(Call& /*call*/, Json& answer) { answer.number(pendingNotices.exchange(0)); }

}  // namespace

void exportCheckMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports, {{"check", check}, {"takeNotices", takeNotices}});
}

}  // namespace mpatrol
