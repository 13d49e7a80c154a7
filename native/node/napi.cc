#include "node/napi.h"

#include <dlfcn.h>

#include "heap/notices.h"
#include "stacks/modules.h"

namespace mpatrol {

Napi napi;

void findNapi() {
#define MP_FIND(name) napi.name = reinterpret_cast<decltype(napi.name)>(dlsym(RTLD_DEFAULT, "napi_" #name));
  MP_NAPI_FUNCTIONS(MP_FIND)
}

void installHook(const char* name, void* hook) {
  const Module* module = moduleAt(addressOf(dlsym(RTLD_DEFAULT, name)));
  if (module == nullptr || !module->symbols().repoint(name, addressOf(hook))) raiseNotice(kSymbolsNotRepointed);
}

}  // namespace mpatrol
