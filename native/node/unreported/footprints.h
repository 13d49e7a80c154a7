// Estimates what objects hold in an addon's own mappings, where an allocator of its own shows the core no block.
//
// How much is resident in all cannot tell: caches and scratch space are resident too, and memory that is used again
// does not grow. So an object is credited only with resident pages that its own data leads to.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// An address in an own mapping that an object's data holds, or is.
struct Lead {
  Address address;
  size_t length;    // as a field beside the pointer gives it, or 0
  size_t resident;  // of that length
  uint32_t object;
  uint32_t group;  // of the objects that are alike
  uint32_t field;  // the same number for the same field of each
  // When the object was made and finalized, on one clock.
  uint32_t born;
  uint32_t died;
};

// Reads an object's data before its finalizer runs.
class Footprint {
 public:
  // An allocator that writes nothing to a block as it frees it must note that elsewhere: see `digestOfBooks`.
  enum class Outcome : uint8_t { NotFinalized, Finalized, KeptBooks };

  // `isObject` says where the data of another object begins, since an own allocator's sizes are not known.
  void read(Address data, Address hint, bool (*isObject)(Address));
  void clear() { count_ = 0; }
  // Whether a block that begins in about the first page of `range` is the object's.
  bool leadsTo(Range range) const;
  // Whether a lead would count only for a finalizer that is `Outcome::KeptBooks`.
  bool needsBooks() const;
  // Adds the leads, each with the other fields of `owner`. It leaves out what a finalizer shows no sign of having
  // freed.
  void addLeads(const Lead& owner, Outcome outcome, InternalVector<Lead>& leads) const;

 private:
  // An allocator that links its free blocks writes to their first word, or to a header before it.
  struct Edge {
    Address words[4];
    bool isReadable;
  };

  // Where a pointer was found.
  enum class Source : uint8_t {
    Exact,   // it is the object's data, or lies in a block
    Record,  // in the object's data, which lies in an own mapping
    Inner,   // further in, where it may be a neighbour's
  };

  struct Pointer {
    Address address;
    size_t length;
    size_t resident;
    uint32_t field;
    Source source;
    Edge edge;
  };

  static Edge edgeOf(Address address);
  bool hasChanged(const Pointer& pointer) const;
  void add(Address address, size_t length, uint32_t field, Source source);
  template <bool kFollows>
  void readFields(Address record, uint32_t field, bool (*isObject)(Address));

  static constexpr size_t kMostPointers = 96;

  Pointer pointers_[kMostPointers];
  size_t count_;
  Address data_;
};

// Changes whenever the statics of the binary that holds `code` do, or the blocks that they point to.
uint64_t digestOfBooks(Address code);

// Two ways to size the blocks behind the leads. Each calls `credit(object, bytes)`, and reorders them.

// By the lengths that stand beside the pointers. Memory that objects share is none of theirs.
void creditLengths(InternalVector<Lead>& leads, Visitor<uint32_t, size_t> credit);
// By the distance between the blocks of objects that are alike, where that is regular.
void creditStrides(InternalVector<Lead>& leads, Visitor<uint32_t, size_t> credit);

}  // namespace mpatrol
