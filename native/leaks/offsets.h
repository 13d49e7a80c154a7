// Structures that can be moved or mapped from a file, such as fontconfig's, hold distances in place of pointers.
#pragma once

#include "leaks/candidates.h"
#include "threads/thread.h"

namespace mpatrol {

// Finds the fields that hold such distances, from the heap as one scan sees it after following every pointer.
//
// Sizes and file positions lead from one block to another by chance, so one word proves nothing. A field counts only if
// it leads to the very start of a block in nearly all blocks of its site, and mostly to blocks that no pointer reaches.
// And the line that made them must have given proof, or have made a block that such a field leads to. The world must be
// stopped.
class OffsetFields {
 public:
  OffsetFields(Thread& thread, const InternalVector<Candidate>& candidates, Range bounds);

  bool empty() const { return fields_.empty(); }

  // The block that the word at `place` leads to, if that word is such a field of `holder`.
  const Block* follow(const Block& holder, Address place) const;

 private:
  struct Field {
    SiteId site;
    uint32_t index;
    size_t toUnreached = 0;
    size_t toReached = 0;
    size_t toNothing = 0;
    Address lastDistance = 0;
    bool varies = false;
    bool unmistakable = false;
    bool accepted = false;

    bool operator<(const Field& other) const { return site != other.site ? site < other.site : index < other.index; }
    bool isConsistent() const;
    bool isProof() const;
  };

  static Field keyOf(const Block& holder, Address place);
  Field* find(const Block& holder, Address place) const;
  const Block* targetOf(const Block& holder, Address place) const;
  void nominate(const Block& holder, Address place);
  void count(const Block& holder, Address place);
  bool accept(InternalVector<Address>& makers);
  void keepTheProven(Thread& thread);
  bool hasFields(const Block& holder) const;

  const InternalVector<Candidate>& candidates_;
  Range bounds_;
  ScratchVector<Field> fields_;
};

}  // namespace mpatrol
