#include "threads/invoke.h"

// The linker defines these at the edges of the section.
extern "C" __attribute__((visibility("hidden"))) const char __start_mp_invoke[], __stop_mp_invoke[];

namespace mpatrol {

__attribute__((section("mp_invoke"), noinline)) Address invokeCallback(Address callback, const Arguments& arguments) {
  const Address* values = arguments.values;
  Address result =
      pointerTo<Address(Address, Address, Address, Address)>(callback)(values[0], values[1], values[2], values[3]);
  asm volatile("" : "+r"(result));  // keeps this frame on the stack
  return result;
}

bool isInsideInvoke(Address pc) {
  return Range{addressOf(__start_mp_invoke), addressOf(__stop_mp_invoke)}.contains(pc);
}

}  // namespace mpatrol
