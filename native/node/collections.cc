#include "node/collections.h"

#include <dlfcn.h>

#include "threads/thread.h"

namespace mpatrol {
namespace {

// Every v8::GCType but incremental marking, between whose steps JavaScript runs.
constexpr int kPauses = 1 | 2 | 4 | 16;

using Callback = void(void* isolate, int type, int flags);
using AddCallback = void(void* isolate, Callback* callback, int types);

template <typename Function>
Function* lookUp(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

}  // namespace

void watchCollections() {
  auto* currentIsolate = lookUp<void*()>("_ZN2v87Isolate10GetCurrentEv");
  auto* before =
      lookUp<AddCallback>("_ZN2v87Isolate21AddGCPrologueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  auto* after =
      lookUp<AddCallback>("_ZN2v87Isolate21AddGCEpilogueCallbackEPFvPS0_NS_6GCTypeENS_15GCCallbackFlagsEES2_");
  if (currentIsolate == nullptr || before == nullptr || after == nullptr) return;
  before(
      currentIsolate(), [](void*, int, int) { thisThread().collections++; }, kPauses);
  after(
      currentIsolate(), [](void*, int, int) { thisThread().collections--; }, kPauses);
}

}  // namespace mpatrol
