// V8 never moves the pages that it starts with. It reuses their free memory, except for a gap of two words, which is
// too small. The first word marks the gap. The second may be the last of a dead BigInt or Number, and would hide a
// leak.
#pragma once

#include "leaks/rules/rule.h"

namespace mpatrol {

// Looks for that mark near `root`, a slot in V8's table of roots. Without it, no word counts as a gap's.
void learnGapMark(Address root);

// It must learn of a range before the rules that find pointers in it.
class Gaps final : public Rule {
 public:
  void read(Marker& /*marker*/, Range range) override { range_ = range; }
  bool allows(Marker& marker, const Pointer& pointer) override;

 private:
  Range range_{};
};

}  // namespace mpatrol
