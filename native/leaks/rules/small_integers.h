// V8 keeps a small integer in the upper half of a word, where it reads as a multiple of 4 GiB. A very large block is
// likely to have such an address inside it, and any length or position of that value would hide its leak.
#pragma once

#include "descriptors/own_mappings.h"
#include "leaks/rules/rule.h"

namespace mpatrol {

class SmallIntegers final : public Rule {
 public:
  bool allows(Marker& /*marker*/, const Pointer& pointer) override {
    // Nearer to the start, it may be a pointer that was rounded up for alignment.
    constexpr size_t kDeepest = 16 * kMiB;
    if (MP_LIKELY(static_cast<uint32_t>(pointer.value) != 0)) return true;
    const bool mayBeOfV8 =
        pointer.source.root == Root::Mapping && pointer.source.block == nullptr && !isInOwnMapping(pointer.where);
    return !mayBeOfV8 || pointer.value <= pointer.target.address + kDeepest;
  }
};

}  // namespace mpatrol
