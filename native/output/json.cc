#include "output/json.h"

namespace mpatrol {

void Json::separate() {
  if (!text_.empty() && text_.back() != '{' && text_.back() != '[' && text_.back() != ':') text_.push(',');
}

void Json::append(const char* text) {
  for (; *text != '\0'; text++) text_.push(*text);
}

void Json::appendDigits(size_t value, size_t radix, size_t least) {
  char digits[20];
  size_t count = 0;
  for (; value != 0 || count < least; value /= radix) digits[count++] = "0123456789abcdef"[value % radix];
  while (count > 0) text_.push(digits[--count]);
}

Json& Json::key(const char* name) {
  string(name);
  text_.push(':');
  return *this;
}

Json& Json::numberAsKey(size_t number) {
  separate();
  text_.push('"');
  appendDigits(number, 10);
  append("\":");
  return *this;
}

Json& Json::string(const char* text) {
  separate();
  text_.push('"');
  for (; *text != '\0'; text++) {
    const auto byte = static_cast<unsigned char>(*text);
    if (byte >= ' ' && byte != '"' && byte != '\\') {
      text_.push(*text);
    } else {
      append("\\u");
      appendDigits(byte, 16, 4);
    }
  }
  text_.push('"');
  return *this;
}

Json& Json::number(size_t value) {
  separate();
  appendDigits(value, 10);
  return *this;
}

Json& Json::signedNumber(ptrdiff_t value) {
  separate();
  if (value < 0) text_.push('-');
  appendDigits(value < 0 ? 0 - static_cast<size_t>(value) : static_cast<size_t>(value), 10);
  return *this;
}

Json& Json::boolean(bool value) {
  separate();
  append(value ? "true" : "false");
  return *this;
}

Json& Json::address(Address value) {
  separate();
  append("\"0x");
  appendDigits(value, 16);
  text_.push('"');
  return *this;
}

Json& Json::hex(const uint8_t* bytes, size_t size) {
  separate();
  text_.push('"');
  for (size_t index = 0; index < size; index++) appendDigits(bytes[index], 16, 2);
  text_.push('"');
  return *this;
}

}  // namespace mpatrol
