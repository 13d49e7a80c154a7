#include "node/collections.h"

#include "heap/notices.h"
#include "platform/next.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

// Every v8::GCType but incremental marking, between whose steps JavaScript runs.
constexpr int kPauses = 1 | 2 | 4 | 16;

using Callback = void(void* isolate, int type, int flags);
using AddCallback = void(void* isolate, Callback* callback, int types);

}  // namespace

void watchCollections() {
  auto* currentIsolate = findFunction<void*()>("_ZN2v87Isolate10GetCurrentEv");
  auto* before =
      findFunction<AddCallback>("_ZN2v87Isolate21AddGCPrologueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  auto* after =
      findFunction<AddCallback>("_ZN2v87Isolate21AddGCEpilogueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  if (currentIsolate == nullptr || before == nullptr || after == nullptr) return raiseNotice(kNoCollectionEvents);
  before(
      currentIsolate(), [](void*, int, int) { thisThread().collections++; }, kPauses);
  after(
      currentIsolate(), [](void*, int, int) { thisThread().collections--; }, kPauses);
}

}  // namespace mpatrol
