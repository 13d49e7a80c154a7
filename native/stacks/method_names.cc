#include "stacks/method_names.h"

#include <algorithm>
#include <atomic>

#include "platform/address.h"

namespace mpatrol {
namespace {

constexpr size_t kMethods = size_t{1} << kMethodBits;
constexpr size_t kProbes = 16;

std::atomic<uint64_t> keys[kMethods];
// The last byte of each stays 0.
char names[kMethods][kLongestMethodName + 1];

}  // namespace

MethodId methodFor(uint64_t key) {
  key |= 1;
  const size_t first = key * kHashFactor >> (64 - kMethodBits);
  for (size_t probe = 0; probe < kProbes; probe++) {
    const size_t index = (first + probe) % kMethods;
    uint64_t held = 0;
    if (index != 0 && (keys[index].compare_exchange_strong(held, key) || held == key))
      return static_cast<MethodId>(index);
  }
  return 0;
}

void nameMethod(MethodId method, std::string_view owner, std::string_view name) {
  if (method == 0) return;
  char* end = names[method];
  if (!name.empty() && owner.size() + 1 + name.size() <= kLongestMethodName) {
    end = std::copy(owner.begin(), owner.end(), end);
    if (!owner.empty()) *end++ = '.';
    end = std::copy(name.begin(), name.end(), end);
  }
  *end = '\0';
}

const char* nameOfMethod(MethodId method) { return names[method]; }

}  // namespace mpatrol
