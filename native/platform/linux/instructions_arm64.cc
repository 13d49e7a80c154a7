#if defined(__aarch64__)

#include <ucontext.h>

#include "platform/instructions.h"

namespace mpatrol {
namespace {

struct Instruction {
  uint32_t bits;

  uint32_t field(unsigned lowest, unsigned count) const { return bits >> lowest & ((1U << count) - 1); }
  Address signedField(unsigned lowest, unsigned count) const {
    return static_cast<Address>(static_cast<int32_t>(bits << (32 - lowest - count)) >> (32 - count));
  }
};

Address extendedIndex(const mcontext_t& saved, Instruction instruction) {
  const uint32_t number = instruction.field(16, 5);
  const Address index = number == 31 ? 0 : saved.regs[number];
  if (instruction.field(13, 1) != 0) return index;
  return instruction.field(15, 1) != 0 ? static_cast<Address>(static_cast<int32_t>(index))
                                       : static_cast<uint32_t>(index);
}

Range rangeAt(Address address, size_t width) { return {address, address + width}; }

}  // namespace

// It knows the loads and stores of one register and of a pair.
Range operandOf(const SignalContext& context) {
  const mcontext_t& saved = reinterpret_cast<const ucontext_t&>(context).uc_mcontext;
  const Instruction instruction{load<uint32_t>(saved.pc)};
  const Address base = instruction.field(5, 5) == 31 ? saved.sp : saved.regs[instruction.field(5, 5)];
  const bool isVector = instruction.field(26, 1) != 0;
  if ((instruction.bits & 0x3A000000) == 0x28000000) {
    const unsigned scale = 2 + (isVector ? instruction.field(30, 2) : instruction.field(31, 1));
    const bool addsAfterwards = instruction.field(23, 2) == 1;
    return rangeAt(base + (addsAfterwards ? 0 : instruction.signedField(15, 7) << scale), size_t{2} << scale);
  }
  const bool isOneVector = (instruction.bits & 0xBF20F000) == 0x0C007000;
  if (isOneVector) return rangeAt(base, size_t{8} << instruction.field(30, 1));
  if ((instruction.bits & 0x3A000000) != 0x38000000) return {};

  const unsigned scale = isVector && instruction.field(23, 1) != 0 ? 4 : instruction.field(30, 2);
  const size_t width = size_t{1} << scale;
  const uint32_t form = instruction.field(10, 2);
  if (instruction.field(24, 1) != 0) return rangeAt(base + (Address{instruction.field(10, 12)} << scale), width);
  if (instruction.field(21, 1) == 0) return rangeAt(base + (form == 1 ? 0 : instruction.signedField(12, 9)), width);
  if (form != 2) return {};
  return rangeAt(base + (extendedIndex(saved, instruction) << (instruction.field(12, 1) * scale)), width);
}

bool isAtReturn(const SignalContext& context) {
  return (load<uint32_t>(registersOf(context).pc) & 0xFFFFF000) == 0xD65F0000;
}

bool followsCall(Address address) {
  const auto bits = load<uint32_t>(address - 4);
  return (bits & 0xFC000000) == 0x94000000 || (bits & 0xFEFFF000) == 0xD63F0000;
}

}  // namespace mpatrol

#endif
