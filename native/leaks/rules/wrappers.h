#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// In a census, Node's pointers to the data of wrappers count only after all others.
class Wrappers final : public Rule {
 public:
  bool allows(Marker& marker, const Pointer& pointer) override {
    const Census* census = marker.census();
    if (MP_LIKELY(census == nullptr) || pointer.source.root == Root::Wrapper) return true;
    const bool mayBeInObject = pointer.source.root == Root::Mapping && pointer.source.block == nullptr;
    return !census->pointers.liesAt(pointer.where) && !(mayBeInObject && census->pointers.isField(pointer.value));
  }
};

}  // namespace mpatrol
