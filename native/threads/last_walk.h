// One call shares most of its frames with the one before. Comparing the words that link them takes the place of walking
// them again.
#pragma once

#include "platform/compiler.h"
#include "platform/registers.h"

namespace mpatrol {

struct StackWord {
  Address slot;
  Address value;

  static MP_INLINE StackWord at(Address slot) { return {slot, load<Address>(slot)}; }
  MP_INLINE bool hasChanged() const { return load<Address>(slot) != value; }
};

// The frames of a thread's latest walk, outermost first. stacks/known_stacks.cc keeps it.
struct LastWalk {
  static constexpr uint32_t kMostFrames = 256;

  struct Frame {
    Registers registers;
    // These three are about the walk from here outwards.
    uint64_t hash;
    uint32_t words;
    bool usesFp;

    MP_INLINE bool isAt(const Registers& other) const {
      const Address fpMask = usesFp ? ~Address{0} : 0;
      return ((registers.pc ^ other.pc) | (registers.sp ^ other.sp) | ((registers.fp ^ other.fp) & fpMask)) == 0;
    }
  };

  // A frame that is not yet among the others.
  struct Step {
    Registers registers;
    Address returnSlot;
    Address fpSlot;  // 0 where the frame pointer stays as it is
    bool usesFp;
  };

  uint32_t depth;
  uint32_t epoch;  // of what is known about code
  bool isCut;      // the stack goes on above the outermost frame
  bool inUse;      // a signal's handler must leave it alone
  // The first stands for what lies above the stack, so the innermost is at `depth`.
  Frame frames[kMostFrames + 1];
  StackWord words[2 * kMostFrames];
  Step steps[kMostFrames];

  // How many words there are up to the innermost one of that frame's walk that has changed; 0 if none has. They are
  // compared innermost first, so each lies in a frame that is known to exist.
  MP_INLINE uint32_t changeAbove(const Frame& frame) const {
    size_t count = frame.words;
    while (count != 0 && !words[count - 1].hasChanged()) count--;
    return static_cast<uint32_t>(count);
  }
};

}  // namespace mpatrol
