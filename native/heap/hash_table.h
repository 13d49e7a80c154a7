#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// Entries in internal memory, in the order that they were added. Adding one may move the others.
// An entry has `hash()` and `sameKey(other)`. It takes no lock.
template <typename Entry>
class HashTable {
 public:
  Entry* begin() const { return entries_.begin(); }
  Entry* end() const { return entries_.end(); }
  size_t size() const { return entries_.size(); }

  Entry* find(const Entry& key) const {
    const uint32_t number = slots_.empty() ? 0 : slotFor(key);
    return number == 0 ? nullptr : &entries_[number - 1];
  }

  // No entry may have its key yet.
  Entry& add(const Entry& entry) {
    if (2 * entries_.size() >= slots_.size()) grow();
    uint32_t& slot = slotFor(entry);
    entries_.push(entry);
    slot = static_cast<uint32_t>(entries_.size());
    return entries_.back();
  }

  Entry& findOrAdd(const Entry& entry) {
    Entry* found = find(entry);
    return found != nullptr ? *found : add(entry);
  }

  void clear() {
    entries_.clear();
    slots_.clear();
  }

 private:
  uint32_t& slotFor(const Entry& key) const {
    for (size_t index = key.hash();; index++) {
      uint32_t& slot = slots_[index & (slots_.size() - 1)];
      if (slot == 0 || entries_[slot - 1].sameKey(key)) return slot;
    }
  }

  void grow() {
    const size_t count = std::max<size_t>(2 * slots_.size(), 256);
    for (slots_.clear(); slots_.size() < count;) slots_.push(0);
    for (uint32_t index = 0; index < entries_.size(); index++) slotFor(entries_[index]) = index + 1;
  }

  InternalVector<Entry> entries_;
  InternalVector<uint32_t> slots_;  // an entry's number from 1, or 0
};

}  // namespace mpatrol
