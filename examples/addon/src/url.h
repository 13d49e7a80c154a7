// A small URL codec. Each function returns a string that the caller frees, or null if it cannot.
#pragma once

#include <cctype>
#include <cstring>

char* encode(const char* text);
char* decode(const char* text);
// The decoded value of `key` in a query such as "a=1&b=2".
char* lookup(const char* query, const char* key);

inline bool isUnreserved(unsigned char c) { return isalnum(c) != 0 || strchr("-._~", c) != nullptr; }

// The byte that two hexadecimal digits stand for, or -1.
inline int hexByte(const char* digits) {
  auto value = [](unsigned char c) { return isxdigit(c) == 0 ? -1 : (c & 0xf) + (c > '9' ? 9 : 0); };
  return value(digits[0]) < 0 || value(digits[1]) < 0 ? -1 : value(digits[0]) * 16 + value(digits[1]);
}

// Cuts `query` into pairs, and returns the value of `key` within it.
inline const char* cutOutValue(char* query, const char* key) {
  const size_t length = strlen(key);
  while (const char* pair = strsep(&query, "&")) {
    if (strncmp(pair, key, length) == 0 && pair[length] == '=') return pair + length + 1;
  }
  return nullptr;
}
