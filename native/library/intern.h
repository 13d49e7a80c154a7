#pragma once

#include <string_view>

namespace mpatrol::library {

// Returns the one lasting copy of `text`, which outlives the module that it came from. The library must be locked.
const char* intern(std::string_view text);
inline const char* intern(const char* text) { return text == nullptr ? nullptr : intern(std::string_view(text)); }

}  // namespace mpatrol::library
