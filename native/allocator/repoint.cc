#include "allocator/repoint.h"

#include <dlfcn.h>
#include <sys/auxv.h>

#include "heap/notices.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

// Where another preload stands between the core and the library, it will look for the library's own function.
bool comesNext(const Module& library, const char* name) {
  return library.range.contains(addressOf(dlsym(RTLD_NEXT, name)));
}

void repoint(const Module& library, const DynamicSymbols& own) {
  const DynamicSymbols theirs = library.symbols();
  for (const DynamicSymbols::Symbol& symbol : own) {
    const char* name = own.nameOf(symbol);
    if (!DynamicSymbols::isDefinedFunction(symbol) || theirs.find(name) == nullptr) continue;
    if (comesNext(library, name) && !theirs.repoint(name, own.locationOf(symbol))) raiseNotice(kSymbolsNotRepointed);
  }
}

}  // namespace

void repointSystemLibraries() {
  const DynamicSymbols own = moduleAt(addressOf(&repointSystemLibraries))->symbols();
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner == Owner::System) repoint(*module, own);
  }
}

void repointIfPresent(const char* name, Address function) {
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner == Owner::System && !module->symbols().repoint(name, function)) raiseNotice(kSymbolsNotRepointed);
  }
}

bool hookFunction(const char* name, Address hook, Address& original) {
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->owner != Owner::System && module->owner != Owner::Host) continue;
    // The kernel's own functions have libc's names, and other parameters.
    if (module->range.contains(getauxval(AT_SYSINFO_EHDR))) continue;
    const DynamicSymbols symbols = module->symbols();
    const DynamicSymbols::Symbol* symbol = symbols.find(name);
    if (symbol == nullptr) continue;
    // Where libc has several versions, the loader knows which is the current one.
    const bool isCurrent = module->owner == Owner::System && comesNext(*module, name);
    if (original == 0) original = isCurrent ? addressOf(dlsym(RTLD_NEXT, name)) : symbols.locationOf(*symbol);
    if (!symbols.repoint(name, hook)) raiseNotice(kSymbolsNotRepointed);
  }
  return original != 0;
}

}  // namespace mpatrol
