#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// The name of a persistent handle or of a thread leads to its proxy, and nothing else does. A thread that still runs
// needs no name.
class Proxies final : public Rule {
 public:
  bool begin(Marker& marker, Pass pass) override;
  void enterBlock(Marker& marker, Source& source, Range& contents) override;

  void read(Marker& marker, Range range) override {
    if (unreached_ != 0) readNames(marker, range);
  }

  bool allows(Marker& marker, const Pointer& pointer) override;

 private:
  struct Named {
    Address name;
    const Block* block;
  };

  void listUnreached(Marker& marker);
  void readNames(Marker& marker, Range range);
  void follow(Marker& marker, Address value, Address where, RuleName rule);

  ScratchVector<Named> named_;  // in ascending order
  Range bounds_{};
  size_t unreached_ = 0;
  Pass pass_ = Pass::Words;
  bool following_ = false;
};

}  // namespace mpatrol
