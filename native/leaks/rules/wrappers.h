#pragma once

#include "descriptors/own_mappings.h"
#include "leaks/marker.h"

namespace mpatrol {

// In a census, Node's pointers to the data of wrappers count only after all others.
class Wrappers final : public Rule {
 public:
  bool allows(Marker& marker, const Pointer& pointer) override {
    const Census* census = marker.census();
    if (MP_LIKELY(census == nullptr) || pointer.source.root == Root::Wrapper) return true;
    return !census->pointers.liesAt(pointer.where) &&
           !(census->pointers.isField(pointer.value) && mayBeInObject(pointer));
  }

 private:
  static bool mayBeInObject(const Pointer& pointer) {
    return pointer.source.root == Root::Mapping && pointer.source.block == nullptr && !isInOwnMapping(pointer.where);
  }
};

}  // namespace mpatrol
