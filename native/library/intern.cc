#include "library/intern.h"

#include "heap/hash_table.h"

namespace mpatrol::library {
namespace {

struct Entry {
  std::string_view text;

  uint64_t hash() const {
    uint64_t hash = 0;
    for (const char letter : text) hash = mix(hash, static_cast<uint8_t>(letter));
    return hash;
  }
  bool sameKey(const Entry& other) const { return text == other.text; }
};

HashTable<Entry> table;

}  // namespace

const char* intern(std::string_view text) {
  if (const Entry* known = table.find({text})) return known->text.data();
  const char* copy = keepCopy(text);
  table.add({{copy, text.size()}});
  return copy;
}

}  // namespace mpatrol::library
