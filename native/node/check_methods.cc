#include "api/heap_api.h"
#include "checks/heap_check.h"
#include "heap/notices.h"
#include "heap/patterns.h"
#include "node/method.h"
#include "node/new_buffers.h"
#include "output/records.h"

namespace mpatrol {
namespace {

constexpr size_t kStackWiped = 64 * kKiB;

// Code that copies a half-initialized local into the heap copies what earlier calls left on the stack, and a pointer
// among that would hide another test's leak.
__attribute__((noinline)) void wipeStackBelow() {
  char dead[kStackWiped];
  fill({addressOf(dead), addressOf(dead) + sizeof dead}, repeatByte(0));
  asm volatile("" : : "r"(dead) : "memory");
}

void check(Call& call, Json& answer) {
  const auto depth = call.choice<CheckDepth>(
      0, {{"routine", CheckDepth::Routine}, {"thorough", CheckDepth::Thorough}, {"whole", CheckDepth::Whole}});
  if (!depth) return;
  if (call.number(1) != 0) checkNewBuffers();
  // Until an addon is loaded, nothing can have done damage.
  if (anyAddon && depth == CheckDepth::Whole) __mp_check();
  const bool complete = !anyAddon || depth == CheckDepth::Whole || checkHeap(thisThread(), *depth);
  const Tally live = ownedAtLastCheck();
  answer.object([&] {
    answer.key("complete").boolean(complete);
    answer.key("live").object([&] { answer.key("blocks").number(live.count).key("bytes").number(live.bytes); });
    answer.key("misuse").array([&] { drainMisuse([&](const Misuse& misuse) { writeMisuse(answer, misuse); }); });
  });
  if (anyAddon) wipeStackBelow();
}

void takeNotices(Call& /*call*/, Json& answer) {
  const uint32_t pending = pendingNotices.exchange(0);
  answer.array([&] {
    for (uint32_t bit = 1; bit != 0; bit <<= 1) {
      if ((pending & bit) != 0) answer.string(nameOf(static_cast<Notice>(bit)));
    }
  });
}

}  // namespace

void exportCheckMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports, {{"check", check}, {"takeNotices", takeNotices}});
}

}  // namespace mpatrol
