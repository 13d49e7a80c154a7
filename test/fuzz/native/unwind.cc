// The input is a binary's image. Its first two words give the offsets of .eh_frame_hdr and of an instruction.
#include "stacks/unwind_tables.h"

using namespace mpatrol;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2 * sizeof(uint32_t)) return 0;
  const Range image{addressOf(data), addressOf(data) + size};
  const Address index = image.begin + load<uint32_t>(image.begin);
  const Address first = image.begin + load<uint32_t>(image.begin + sizeof(uint32_t));
  for (Address pc = first; pc < first + 64; pc += 7) {
    const UnwindRule rule = findUnwindRule(image, index, pc);
    // The cache of rules has only so many bits for each.
    if (rule.cfaOffset / (1 << 23) != 0 || rule.returnOffset / (1 << 15) != 0 || rule.fpOffset / (1 << 15) != 0) {
      __builtin_trap();
    }
  }
  return 0;
}
