// For a function of libc's that cannot be told where to stop reading: a bad string is reported, and the function gets
// a terminated copy of as much as its block holds.
#pragma once

#include "interpose/checked.h"

namespace mpatrol {

class Substitutes : NotCopied {
 public:
  explicit Substitutes(Operation& call) : call_(call) {}
  ~Substitutes() {
    if (MP_UNLIKELY(newest_ != nullptr)) putBack();
  }

  // Checks the string that `text` points to, of which at most `limit` characters are read. Until this object ends,
  // `text` may point to a substitute. Returns its length, or 0 outside the heap.
  size_t check(const char*& text, size_t limit = SIZE_MAX);
  size_t check(const wchar_t*& text, size_t limit = SIZE_MAX);

  // The same for a small target.
  void checkTarget(void*& target, size_t size);

  bool any() const { return newest_ != nullptr; }

 private:
  struct Copy;

  template <typename Char>
  size_t checkString(const Char*& text, size_t limit);
  void replace(Address pointer, size_t kept);
  void putBack();

  Operation& call_;
  Copy* newest_ = nullptr;
};

}  // namespace mpatrol
