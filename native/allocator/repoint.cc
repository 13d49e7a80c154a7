#include "allocator/repoint.h"

#include "heap/notices.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

// The library's own function, or 0. Where another preload stands between the core and the library, it will look for
// that.
Address nextIn(const Module& library, const char* name) {
  const Address next = addressOf(lookUpSymbol(name, Lookup::AfterCore));
  return library.range.contains(next) ? next : 0;
}

void repoint(const Module& module, const char* name, Address target) {
  if (!repointSymbol(module, name, target)) raiseNotice(kSymbolsNotRepointed);
}

}  // namespace

void repointSystemLibraries() {
  const Module& core = *moduleAt(addressOf(&repointSystemLibraries));
  forEachLoadedModule(Owner::System, [&](const Module& library) {
    forEachSymbol(core, [&](const Symbol& own) {
      if (!own.function || findSymbol(library, own.name) == 0 || nextIn(library, own.name) == 0) return;
      repoint(library, own.name, core.base + own.offset);
    });
  });
}

void repointIfPresent(const char* name, Address function) {
  forEachLoadedModule(Owner::System, [&](const Module& library) { repoint(library, name, function); });
}

bool hookFunction(const char* name, Address hook, Address& original) {
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner != Owner::System && module->owner != Owner::Node) continue;
    // The kernel's own functions have libc's names, and other parameters.
    const Address defined = isKernelCode(*module) ? 0 : findSymbol(*module, name);
    if (defined == 0) continue;
    // Where libc has several versions, the loader knows which is the current one.
    const Address current = module->owner == Owner::System ? nextIn(*module, name) : 0;
    if (original == 0) original = current != 0 ? current : defined;
    repoint(*module, name, hook);
  }
  return original != 0;
}

}  // namespace mpatrol
