// What a scan is told of wrappers: JavaScript objects whose finalizers are given some native data.
#pragma once

#include "heap/hash_table.h"
#include "platform/compiler.h"

namespace mpatrol {

// The pointers that Node keeps on behalf of wrappers. Each goes when its wrapper does.
class WrapperPointers {
 public:
  struct Entry {
    Address where;
    Address value;
    uint32_t wrapper;

    uint64_t hash() const { return mix(0, where); }
    bool sameKey(const Entry& other) const { return where == other.where; }
  };

  const Entry* begin() const { return byPlace_.begin(); }
  const Entry* end() const { return byPlace_.end(); }

  void add(Address where, uint32_t wrapper) { add(where, load<Address>(where), wrapper); }
  void add(Address where, Address value, uint32_t wrapper) {
    if (value == 0) return;
    byPlace_.findOrAdd({where, value, wrapper});
    byValue_.findOrAdd({value, value, wrapper});
  }

  // The object itself holds this address, in V8's heap. `object` is 0 where no other object can hold it.
  struct Field {
    Address value;
    uint32_t wrapper;
    Address object = 0;
    size_t offset = 0;

    uint64_t hash() const { return mix(0, value); }
    bool sameKey(const Field& other) const { return value == other.value; }
  };

  void addField(const Field& field) { fields_.findOrAdd(field); }

  const Field* fieldOf(Address value) const { return fields_.find({value, 0}); }
  bool liesAt(Address where) const { return byPlace_.find({where, 0, 0}) != nullptr; }
  // One of those that lead there, or null.
  const Entry* to(Address value) const { return byValue_.find({value, 0, 0}); }

  void clear() {
    byPlace_.clear();
    byValue_.clear();
    fields_.clear();
  }

 private:
  HashTable<Entry> byPlace_;
  HashTable<Entry> byValue_;
  HashTable<Field> fields_;
};

// A pointer to a candidate that only wrappers hold. A census numbers its candidates from 0, and the wrappers after
// them.
struct Link {
  uint32_t from;
  uint32_t to;
};

// A scan that tells what only wrappers hold from what is held in any other way.
struct Census {
  WrapperPointers pointers;
  InternalVector<Link> links;
};

// A strong reference that has closed a cycle of which nothing else was left, or the data of a wrapper that it kept.
struct CyclePart {
  Address reference;
  Address data;  // 0 for the reference itself
};

}  // namespace mpatrol
