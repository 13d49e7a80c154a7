#include "library/tables/intern.h"

#include "library/tables/hash_table.h"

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
  auto* copy = static_cast<char*>(keepForever(text.size() + 1));
  if (copy == nullptr) dieOfExhaustion();
  std::copy(text.begin(), text.end(), copy);
  table.add({{copy, text.size()}});
  return copy;
}

}  // namespace mpatrol::library
