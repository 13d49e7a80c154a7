// Structures that can be moved or mapped from a file, such as fontconfig's, hold distances in place of pointers.
#pragma once

#include "leaks/marker.h"

namespace mpatrol {

// Finds the fields that hold such distances, from the heap as one scan sees it after following every pointer.
//
// Sizes and file positions lead from one block to another by chance, so one word proves nothing. A field counts only if
// it leads to the very start of a block in nearly all blocks of its site, and mostly to blocks that no pointer reaches.
// And the line that made them must have given proof, or have made a block that such a field leads to.
class Offsets final : public Rule {
 public:
  bool begin(Marker& marker, Pass pass) override;

  void read(Marker& marker, Range range) override {
    if (!fields_.empty()) readFields(marker, range);
  }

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

  static Field keyOf(const Block& holder, Address where);
  Field* find(const Block& holder, Address where) const;
  void readFields(Marker& marker, Range range) const;
  void nominate(const Marker& marker, const Block& holder, Address where);
  void count(const Marker& marker, const Block& holder, Address where);
  bool accept(InternalVector<Address>& makers);
  void keepTheProven();
  template <typename Visit>
  void forEachWordOfKnownSites(Visit&& visit) const;

  ScratchVector<Field> fields_;
};

}  // namespace mpatrol
