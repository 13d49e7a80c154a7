#include "platform/next.h"

// The linker defines these at the edges of the section.
extern "C" __attribute__((weak, visibility("hidden"))) mpatrol::NextSymbol __start_mp_next[], __stop_mp_next[];

namespace mpatrol {

void* resolveNext(NextSymbol& symbol) {
  void* address = dlsym(RTLD_NEXT, symbol.name);
  // A core that was opened late comes after libc, not before it.
  if (address == nullptr) address = dlsym(dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD), symbol.name);
  __atomic_store_n(&symbol.address, address, __ATOMIC_RELAXED);
  return address;
}

void resolveEveryNext() {
  for (NextSymbol* symbol = __start_mp_next; symbol != __stop_mp_next; symbol++) resolveNext(*symbol);
  dlerror();  // A name that this libc lacks is no error of the program's.
}

}  // namespace mpatrol
