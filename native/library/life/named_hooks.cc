#include "library/life/life.h"

#include "library/lock.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {
namespace {

struct Hook {
  const Module* module;
  Address address;
};

InternalVector<const Module*> seen;
InternalVector<Hook> finiHooks;

void collect(const Module& module, InternalVector<Hook>& initHooks) {
  const LibraryLock lock;
  if (std::find(seen.begin(), seen.end(), &module) != seen.end()) return;
  seen.push(&module);
  forEachFunctionInFile(bytesOf(module), [&](const Symbol& symbol) {
    if (!symbol.global || !module.range.contains(module.base + symbol.offset)) return;
    if (startsWith(symbol.name, "__mp_init_")) initHooks.push({&module, module.base + symbol.offset});
    if (startsWith(symbol.name, "__mp_fini_")) finiHooks.push({&module, module.base + symbol.offset});
  });
}

void call(Hook hook) {
  if (hook.module->loaded()) pointerTo<void()>(hook.address)();
}

}  // namespace

void callInitHooks(const Module& module) {
  ScratchVector<Hook> hooks;
  collect(module, hooks);
  std::for_each(hooks.begin(), hooks.end(), call);
}

void callFiniHooks() {
  while (!finiHooks.empty()) call(finiHooks.pop());
}

}  // namespace mpatrol::library
