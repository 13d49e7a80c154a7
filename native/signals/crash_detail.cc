#include "signals/crash_detail.h"

#include "checks/pattern_pointers.h"
#include "platform/instructions.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

bool isReturnAddress(Thread& thread, Address address) {
  bool follows = false;
  survivesFaults(thread, [&] { follows = followsCall(address); });
  return follows;
}

// A call through a bad pointer has left its return address, and a return to a bad address has not.
bool hasReturnedAstray(Thread& thread, const FatalSignal& signal) {
  const Registers frame = registersOf(signal.context);
  if (!signal.hasAddress || signal.address != frame.pc) return !signal.hasAddress && isAtReturn(signal.context);
  const Address link = linkOf(signal.context);
  if (kLinkBytesOnStack == 0) return link == (frame.pc & kAddressMask);
  return load<Address>(frame.sp - kLinkBytesOnStack) == frame.pc && !isReturnAddress(thread, link);
}

// What overwrites a return address has mostly overwritten local pointers first, and one of those may fault earlier.
bool hasBadReturnAddress(Thread& thread, const SignalContext& context) {
  Registers first = registersOf(context);
  // Any other stack may end in any way.
  if (!thread.stack.contains(first.sp) || moduleAt(first.pc) == nullptr) return false;
  first.pc++;
  bool isSound = false;
  bool isBad = false;
  const bool isWhole =
      walkByRules(first, linkOf(context), thread.stack, describeCode, [&](Address pc, Address, Role role) {
        isBad = role == Role::Generated && !isReturnAddress(thread, pc + 1);
        const bool goesOn = role == Role::Addon || role == Role::Relay || role == Role::Core;
        isSound = !goesOn || describeCode(pc).rule().base == UnwindRule::Base::None;
        return goesOn;
      });
  return isBad || (isWhole && !isSound);
}

// The kernel gives no address for a pointer that is not canonical, as no pattern is. An emulator gives 0.
DetailName patternBehind(const FatalSignal& signal) {
  if (signal.hasAddress && signal.address != 0) return nameOfPatternIn(signal.address);
  const Range operand = operandOf(signal.context);
  if (operand.begin > kAddressMask) return nameOfPatternIn(operand.begin);
  if (signal.hasAddress) return DetailName::None;
  // It may be a call through the pointer that lies there.
  if (operand.size() != 0)
    return operand.size() == kWord ? nameOfPatternIn(load<Address>(operand.begin)) : DetailName::None;
  const Range registers = generalRegisters(signal.context);
  for (Address at = registers.begin; at < registers.end; at += kWord) {
    const DetailName name = nameOfPatternIn(load<Address>(at));
    if (name != DetailName::None) return name;
  }
  return DetailName::None;
}

}  // namespace

DetailName detailOfCrash(Thread& thread, const FatalSignal& signal) {
  if (!signal.isMemoryFault()) return DetailName::None;
  bool isSmashed = false;
  survivesFaults(thread,
                 [&] { isSmashed = hasReturnedAstray(thread, signal) || hasBadReturnAddress(thread, signal.context); });
  if (isSmashed) return DetailName::SmashedStack;
  DetailName pattern = DetailName::None;
  survivesFaults(thread, [&] { pattern = patternBehind(signal); });
  return pattern;
}

}  // namespace mpatrol
