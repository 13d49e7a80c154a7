// Checks the format and the arguments of a call of the printf family.
#pragma once

#include <cstdlib>

#include "interpose/formats.h"
#include "interpose/substitutes.h"

namespace mpatrol {

// While it lives, the format and the arguments are safe to give to libc.
template <typename Char>
class Printing {
 public:
  // For a call that writes to a stream, a descriptor or a new block.
  Printing(Operation& call, const Char*& format, ArgumentCursor arguments, bool leavesProcess) : substitutes_(call) {
    checkAll(format, arguments, [&](const auto* text, size_t length, size_t /*limit*/) {
      if (leavesProcess) call.expectWritten(text, length * sizeof *text);
    });
  }

  // For one that writes to `target`.
  Printing(Operation& call, const Char*& format, ArgumentCursor arguments, const Char* target) : substitutes_(call) {
    checkAll(format, arguments, [&](const auto* text, size_t length, size_t limit) {
      call.expectWrittenIfShown(target, text, length * sizeof *text);
      if (text == nullptr || limit == 0) return;
      if (length == 0) length = call.lengthOf(text, limit);
      const Range read{addressOf(text), addressOf(text + std::min(length + 1, limit))};
      if (read.end > addressOf(target) && read.begin < nearest_.begin) nearest_ = read;
    });
  }

  bool hasSubstitutes() const { return substitutes_.any(); }

  // Whether that many bytes of the target cover a string that the call reads.
  bool overlaps(const Char* target, size_t bytes) const {
    return bytes != 0 && (nearest_.begin < addressOf(target) || nearest_.begin - addressOf(target) < bytes);
  }

  void expectApart(Operation& call, const Char* target, size_t bytes) const {
    call.expectApart(target, bytes, pointerTo(nearest_.begin), nearest_.size(), DetailName::FormatOverlap);
  }

 private:
  // `see` is told only of a sound string.
  template <typename Text, typename See>
  void checkString(const Text*& text, size_t limit, See& see) {
    const Text* given = text;
    const size_t length = substitutes_.check(text, limit);
    if (text == given) see(text, length, limit);
  }

  template <typename See>
  void checkAll(const Char*& format, ArgumentCursor arguments, See see) {
    // glibc answers that with an error.
    if (format == nullptr) return;
    checkString(format, SIZE_MAX, see);
    forEachPointerArgument(format, arguments, [&](const PointerArgument& argument) {
      const size_t size = argument.size;
      if (argument.use == PointerArgument::kCount)
        return substitutes_.checkTarget(*pointerTo<void*>(argument.pointer), size);
      if (argument.use == PointerArgument::kNarrow)
        return checkString(*pointerTo<const char*>(argument.pointer), size, see);
      // In a narrow format the precision counts bytes, of which one wide character may take several.
      const bool countsBytes = sizeof(Char) == 1 && size != SIZE_MAX;
      checkString(*pointerTo<const wchar_t*>(argument.pointer), countsBytes ? size / MB_CUR_MAX : size, see);
    });
  }

  Substitutes substitutes_;
  Range nearest_{UINTPTR_MAX, UINTPTR_MAX};  // the lowest string that ends above the start of the target
};

}  // namespace mpatrol
