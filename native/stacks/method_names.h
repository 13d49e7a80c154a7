// The names by which JavaScript knows an addon's functions. In a stripped binary nothing else names a call.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace mpatrol {

// 0 is "unknown".
using MethodId = uint16_t;

constexpr unsigned kMethodBits = 12;
constexpr size_t kLongestMethodName = 95;

// The same key always gives the same id, or 0 once there is no room. Takes no lock.
MethodId methodFor(uint64_t key);

// Names it `owner.name`, or `name`. What is too long leaves it with no name, since a part might be another's.
void nameMethod(MethodId method, std::string_view owner, std::string_view name);

// Empty where it has none. Safe in a signal handler.
const char* nameOfMethod(MethodId method);

}  // namespace mpatrol
