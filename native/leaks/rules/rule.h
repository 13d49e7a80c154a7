// A rule says what counts as a pointer. It finds them in memory, or denies some that another rule has found.
#pragma once

#include "heap/block.h"
#include "leaks/reach.h"

namespace mpatrol {

// Each pass is slower than the one before it and seldom finds anything, so it is made only for what seems lost.
enum class Pass : uint8_t {
  Words,
  Disguises,
  Offsets,
  Lost,  // from no root: it tells which lost blocks hold which
};

// What is being read.
struct Source {
  Root root;
  const Block* block = nullptr;  // null where it is not a block's contents
  // Node links to every handle that it has made, so its memory keeps blocks alive but not handles.
  bool reachesHandles = true;
};

inline bool addonsWriteTo(const Block& block) { return block.has(kOwned | kForeign) || block.kind == Kind::Buffer; }

// A value in or just beside a block that is a candidate, or that a rule watches.
struct Pointer {
  const Source& source;
  Block& target;
  Address value;
  Address where;
  RuleName rule;
};

class Marker;

// It lasts for one scan, during which the world is stopped.
class Rule {
 public:
  // Returns whether it may find a pointer that the earlier passes have not.
  virtual bool begin(Marker& /*marker*/, Pass /*pass*/) { return false; }
  // Before a block is read. It may change how, and how much of it.
  virtual void enterBlock(Marker& /*marker*/, Source& /*source*/, Range& /*contents*/) {}
  // Has the marker follow each pointer that it finds. A fault may cut it short.
  virtual void read(Marker& /*marker*/, Range /*range*/) {}
  virtual bool allows(Marker& /*marker*/, const Pointer& /*pointer*/) { return true; }
};

}  // namespace mpatrol
