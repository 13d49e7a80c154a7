#include <cstdio>
#include <cstdlib>
#include <memory>

#include "url.h"

// Frees its string on every path out of a function.
using Text = std::unique_ptr<char[], decltype(&free)>;

static Text zeroed(size_t size) { return {static_cast<char*>(calloc(size, 1)), free}; }

char* encode(const char* text) {
  // Three characters for each byte, and one for the terminating zero.
  Text encoded = zeroed(3 * strlen(text) + 1);
  if (!encoded) return nullptr;
  for (char* out = encoded.get(); *text != '\0'; text++) {
    const unsigned char c = *text;
    out += sprintf(out, isUnreserved(c) ? "%c" : "%%%02X", c);
  }
  return encoded.release();
}

char* decode(const char* text) {
  Text decoded = zeroed(strlen(text) + 1);
  if (!decoded) return nullptr;
  for (char* out = decoded.get(); *text != '\0'; text += *text == '%' ? 3 : 1) {
    const int byte = *text == '%' ? hexByte(text + 1) : *text & 0xff;
    if (byte < 0) return nullptr;
    *out++ = static_cast<char>(byte);
  }
  return decoded.release();
}

char* lookup(const char* query, const char* key) {
  // The value points into the copy, which must outlive it.
  const Text copy(strdup(query), free);
  const char* value = cutOutValue(copy.get(), key);
  return value == nullptr ? nullptr : decode(value);
}
