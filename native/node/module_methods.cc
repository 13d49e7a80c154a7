#include <cstdlib>

#include "allocator/allocator.h"
#include "node/callers.h"
#include "node/hooks.h"
#include "node/method.h"
#include "output/records.h"
#include "stacks/code.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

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
  probe.learn = addBufferSite;
  probe.size = size;
  void* data = nullptr;
  napi_value buffer = nullptr;
  if (size == 0 || napi.create_buffer(call.env(), size, &data, &buffer) != napi_ok) return;
  napi.create_buffer_copy(call.env(), size, data, nullptr, &buffer);
}

void isGuardedBuffer(Call& call, Json& answer) {
  const Block* block = slotAt(call.address(0)).block;
  answer.boolean(block != nullptr && block->kind == Kind::Buffer);
}

void hasAddons(Call& /*call*/, Json& answer) { answer.boolean(anyAddon); }

void knowsFfi(Call& /*call*/, Json& answer) { answer.boolean(ffiSites.size() != 0); }

void unknownFunctions(Call& /*call*/, Json& answer) { writeUnknownNapiFunctions(answer); }

void demangle(Call& call, Json& answer) {
  const auto demangler = findFunction<char*(const char*, char*, size_t*, int*)>("__cxa_demangle");
  int status = 0;
  char* name = demangler == nullptr ? nullptr : demangler(call.text(0), nullptr, nullptr, &status);
  if (name != nullptr) answer.string(name);
  free(name);
}

}  // namespace

void exportModuleMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"modules", modules},
                 {"stack", stack},
                 {"caller", caller},
                 {"probeBuffers", probeBuffers},
                 {"isGuardedBuffer", isGuardedBuffer},
                 {"hasAddons", hasAddons},
                 {"knowsFfi", knowsFfi},
                 {"unknownFunctions", unknownFunctions},
                 {"demangle", demangle}});
}

}  // namespace mpatrol
