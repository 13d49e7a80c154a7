#include <dlfcn.h>

#include <cstdlib>
#include <utility>

#include "allocator/allocator.h"
#include "node/callers.h"
#include "node/method.h"
#include "output/records.h"
#include "stacks/code.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

void setLoading(Call& call, Json& answer) { answer.boolean(std::exchange(thisThread().loading, call.number(0) != 0)); }

void setLoadingTooling(Call& call, Json& /*answer*/) {
  refreshCode();
  setOwnerOfNewModules(call.number(0) != 0 ? Owner::Tooling : Owner::Addon);
}

void claimModule(Call& call, Json& /*answer*/) {
  void* handle = dlopen(call.text(0), RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return;
  const link_map* map = nullptr;
  dlinfo(handle, RTLD_DI_LINKMAP, &map);
  Module* module = moduleAt(addressOf(map->l_ld));
  dlclose(handle);
  if (module == nullptr || module->owner != Owner::Tooling) return;
  module->owner = Owner::Addon;
  anyAddon = true;
  forgetCode();
}

void modules(Call& /*call*/, Json& answer) {
  refreshCode();
  answer.array([&] {
    for (const Module* module = newestModule(); module != nullptr; module = module->older) {
      if (module->owner != Owner::Addon && module->owner != Owner::Tooling) continue;
      answer.object([&] { answer.key("path").string(module->path).key("owner").string(nameOf(module->owner)); });
    }
  });
}

void stack(Call& call, Json& answer) {
  writeSite(answer, call.number(0) < siteCount() ? static_cast<SiteId>(call.number(0)) : 0);
}

void caller(Call& call, Json& answer) { writeCaller(answer, static_cast<uint32_t>(call.number(0))); }

// Also makes a Buffer in each way that only native code has.
void probeBuffers(Call& call, Json& /*answer*/) {
  const size_t size = call.number(0);
  bufferProbeSize = size;
  void* data = nullptr;
  napi_value buffer = nullptr;
  if (size == 0 || napi.create_buffer(call.env(), size, &data, &buffer) != napi_ok) return;
  napi.create_buffer_copy(call.env(), size, data, nullptr, &buffer);
}

void demangle(Call& call, Json& answer) {
  const auto demangler =
      reinterpret_cast<char* (*)(const char*, char*, size_t*, int*)>(dlsym(RTLD_DEFAULT, "__cxa_demangle"));
  int status = 0;
  char* name = demangler == nullptr ? nullptr : demangler(call.text(0), nullptr, nullptr, &status);
  if (name != nullptr) answer.string(name);
  free(name);
}

}  // namespace

void exportModuleMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"setLoading", setLoading},
                 {"setLoadingTooling", setLoadingTooling},
                 {"claimModule", claimModule},
                 {"modules", modules},
                 {"stack", stack},
                 {"caller", caller},
                 {"probeBuffers", probeBuffers},
                 {"demangle", demangle}});
}

}  // namespace mpatrol
