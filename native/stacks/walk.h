// Two ways up a stack. Each calls `visit(pc, sp, role)` for every frame, innermost first, until it returns false.
// `pc` lies inside the calling instruction.
#pragma once

#include <unwind.h>

#include "platform/registers.h"
#include "stacks/code.h"

namespace mpatrol {

// Where a frame keeps what leads to its caller.
struct FrameSlots {
  Address cfa;
  Address returnSlot;  // 0 while the return address is in the link register
  Address fpSlot;      // 0 where the frame pointer is unchanged

  MP_INLINE Registers callerOf(const Registers& frame, Address link = 0) const {
    return {link != 0 && returnSlot == 0 ? link : load<Address>(returnSlot) & kAddressMask, cfa,
            fpSlot == 0 ? frame.fp : load<Address>(fpSlot)};
  }
};

// Returns false unless the rule is an ordinary one, and leads to a place further up in `stack`.
MP_INLINE bool findSlots(const Registers& frame, const UnwindRule& rule, Range stack, FrameSlots& slots,
                         Address link = 0) {
  if (MP_UNLIKELY(rule.base != UnwindRule::Base::Sp && rule.base != UnwindRule::Base::Fp)) return false;
  const Address cfa = (rule.base == UnwindRule::Base::Sp ? frame.sp : frame.fp) + static_cast<Address>(rule.cfaOffset);
  const Address returnSlot = cfa + static_cast<Address>(rule.returnOffset);
  const Address fpSlot = cfa + static_cast<Address>(rule.fpOffset);
  if (MP_UNLIKELY(!stack.contains(returnSlot) || !stack.contains(fpSlot))) return false;
  if (MP_UNLIKELY(link == 0 && (rule.returnOffset == 0 || cfa <= frame.sp))) return false;
  slots = {cfa, rule.returnOffset == 0 ? 0 : returnSlot, rule.fpOffset == 0 ? 0 : fpSlot};
  return true;
}

// Follows cached rules, and reads nothing outside `stack`. Returns false where that is not enough.
// `link` is the link register of an interrupted frame, or 0. `dependOn(slot)` is told of each word that the walk
// depends on.
template <typename Lookup, typename Visit, typename DependOn>
MP_INLINE bool walkByRules(Registers frame, Address link, Range stack, Lookup&& lookup, Visit&& visit,
                           DependOn&& dependOn) {
  for (Address fpSource = 0;;) {
    const Code code = lookup(frame.pc - 1);
    if (!visit(frame.pc - 1, frame.sp, code.role())) return true;
    const UnwindRule rule = code.rule();
    if (rule.base == UnwindRule::Base::None) return true;
    FrameSlots slots;
    if (!findSlots(frame, rule, stack, slots, link)) return false;
    if (rule.base == UnwindRule::Base::Fp && fpSource != 0) dependOn(fpSource);
    if (slots.returnSlot != 0) dependOn(slots.returnSlot);
    if (slots.fpSlot != 0) fpSource = slots.fpSlot;
    frame = slots.callerOf(frame, link);
    if (frame.pc == 0) return true;
    link = 0;
  }
}

template <typename Lookup, typename Visit>
MP_INLINE bool walkByRules(const Registers& frame, Address link, Range stack, Lookup&& lookup, Visit&& visit) {
  return walkByRules(frame, link, stack, lookup, visit, [](Address /*slot*/) {});
}

// Uses the C++ runtime's unwinder, which knows every rule and is many times slower. It starts from the current
// function, and passes over frames until it reaches `first`. Wrong tables can make it fault.
template <typename Visit>
void walkByRuntime(Address first, Visit&& visit) {
  struct Walk {
    Address first;
    bool reached;
    Visit& visit;
  } walk{first, false, visit};
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* data) {
        auto& state = *static_cast<Walk*>(data);
        int interrupted = 0;
        const Address ip = _Unwind_GetIPInfo(context, &interrupted) & kAddressMask;
        if (ip == 0) return _URC_END_OF_STACK;
        const Address pc = interrupted != 0 ? ip : ip - 1;
        state.reached = state.reached || pc == state.first;
        const bool more = !state.reached || state.visit(pc, _Unwind_GetCFA(context), codeAt(pc).role());
        return more ? _URC_NO_REASON : _URC_END_OF_STACK;
      },
      &walk);
}

}  // namespace mpatrol
