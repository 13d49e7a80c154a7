#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// A handle is a block of Node's, and only an addon's pointer to it counts.
class Handles final : public Rule {
 public:
  void enterBlock(Marker& marker, Source& source, Range& /*contents*/) override {
    const Block& block = *source.block;
    source.reachesHandles = addonsWriteTo(block);
    // The hidden block that goes with a handle holds the addon's data.
    if (!block.has(kHandle) || block.next == nullptr) return;
    marker.readLater({block.next->address, block.next->end()}, {source.root, block.next});
  }

  // A handle is opaque: only Node points into it. Its owner may at most keep a tag in the low bits.
  bool allows(Marker& /*marker*/, const Pointer& pointer) override {
    const Block& target = pointer.target;
    // Node keeps no list of an addon's threads, so it has a thread's name only as the addon's data.
    if (!target.has(kHandle) || target.kind == Kind::Thread) return true;
    return pointer.source.reachesHandles && pointer.value - target.address < kWord;
  }
};

}  // namespace mpatrol
