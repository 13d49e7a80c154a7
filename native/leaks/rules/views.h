// A pointer library shows JavaScript the memory of other addons, and keeps an index of the addresses it has shown.
// It frees none of that memory, so its index must not keep it alive. While JavaScript holds a view, Node does.
#pragma once

#include "leaks/rules/rule.h"

namespace mpatrol {

// The code at `caller` has wrapped the memory at `data` in an external buffer.
void noteView(Address caller, Address data);

class Views final : public Rule {
 public:
  bool allows(Marker& /*marker*/, const Pointer& pointer) override {
    const Block* record = pointer.source.block;
    return MP_LIKELY(!pointer.target.has(kViewed)) || record == nullptr || !onlyViews(*record, pointer.target);
  }

 private:
  // Whether `record` belongs to a binary that only views `viewed`.
  static bool onlyViews(const Block& record, const Block& viewed);
};

}  // namespace mpatrol
