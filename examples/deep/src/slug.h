// Turns a title into the last part of a URL, and remembers the answers.
#pragma once

#include <cctype>
#include <string>

std::string slugOf(const std::string& title);

inline std::string computeSlug(const std::string& title) {
  std::string slug;
  for (const unsigned char c : title) slug += isalnum(c) != 0 ? static_cast<char>(tolower(c)) : '-';
  return slug;
}
