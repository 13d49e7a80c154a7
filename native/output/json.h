#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// Builds JSON text in internal memory. It takes no lock, so a signal handler may use it.
class Json {
 public:
  const char* data() const { return text_.begin(); }
  size_t size() const { return text_.size(); }
  void clear() { text_.clear(); }

  // Inside an object, each value follows a key.
  Json& key(const char* name);
  Json& numberAsKey(size_t number);

  template <typename Body>
  Json& object(Body&& body) {
    return enclose('{', body, '}');
  }

  template <typename Body>
  Json& array(Body&& body) {
    return enclose('[', body, ']');
  }

  Json& string(const char* text);
  Json& number(size_t value);
  Json& signedNumber(ptrdiff_t value);
  Json& boolean(bool value);
  // A string such as "0x1f": an address in this form is not a pointer to any scan.
  Json& address(Address value);
  Json& hex(const uint8_t* bytes, size_t size);

 private:
  template <typename Body>
  Json& enclose(char open, Body& body, char close) {
    separate();
    text_.push(open);
    body();
    text_.push(close);
    return *this;
  }

  void separate();
  void append(const char* text);
  void appendDigits(size_t value, size_t radix, size_t least = 1);

  InternalVector<char> text_;
};

}  // namespace mpatrol
