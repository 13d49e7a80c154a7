#include "platform/canary.h"

namespace mpatrol {

#if defined(__x86_64__)

Address stackCanary() {
  Address canary = 0;
  asm("movq %%fs:0x28, %0" : "=r"(canary));
  return canary;
}

bool loadsCanary(Range code) {
  // The first eight bytes of `mov %fs:0x28, %register`, without the bits that name the register.
  constexpr uint64_t kLoad = 0x00002825048B4864;
  constexpr uint64_t kRegisterBits = 0x38000400;
  for (Address at = code.begin; at + sizeof kLoad <= code.end; at++) {
    if ((load<uint64_t>(at) & ~kRegisterBits) == kLoad) return true;
  }
  return false;
}

#else

// It is a global here, which code loads as it loads any other.
Address stackCanary() { return 0; }

bool loadsCanary(Range /*code*/) { return false; }

#endif

}  // namespace mpatrol
