#include "node/napi.h"

#include "platform/next.h"

namespace mpatrol {

Napi napi;

void findNapi() {
#define MP_FIND(name) napi.name = findFunction<decltype(napi_##name)>("napi_" #name);
  MP_NAPI_FUNCTIONS(MP_FIND)
}

}  // namespace mpatrol
