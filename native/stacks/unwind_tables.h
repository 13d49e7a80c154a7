// Reads a binary's call frame information, as far as compilers use it for ordinary functions.
#pragma once

#include "platform/address.h"

namespace mpatrol {

// How to get from a frame to its caller. Offsets are from the canonical frame address (CFA), the caller's stack
// pointer.
struct UnwindRule {
  enum class Base : uint8_t {
    None,  // there is no caller, or no information
    Sp,
    Fp,
    Exotic,  // needs more registers, or an expression
  };

  Base base = Base::None;
  int32_t cfaOffset = 0;
  int32_t returnOffset = 0;  // 0 while the return address is still in the link register
  int32_t fpOffset = 0;      // 0 where the frame pointer is unchanged
};

struct FrameLayout {
  UnwindRule rule;
  int32_t savedOffset = 0;  // of the lowest register that the function has saved, its return address included
  Address start = 0;        // of the function
};

// `index` is the binary's .eh_frame_hdr. Nothing outside `image` is read, whatever the tables hold. Takes no lock.
FrameLayout findFrameLayout(Range image, Address index, Address pc);

inline UnwindRule findUnwindRule(Range image, Address index, Address pc) {
  return findFrameLayout(image, index, pc).rule;
}

}  // namespace mpatrol
