#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// In a census, Node's pointers to the data of wrappers count only after all others.
class Wrappers final : public Rule {
 public:
  bool allows(Marker& marker, const Pointer& pointer) override {
    const Census* census = marker.census();
    return MP_LIKELY(census == nullptr) || pointer.source.root == Root::Wrapper ||
           !(census->pointers.liesAt(pointer.where) || isFieldOfWrapper(census->pointers, pointer));
  }

 private:
  static bool isFieldOfWrapper(const WrapperPointers& pointers, const Pointer& pointer);
};

}  // namespace mpatrol
