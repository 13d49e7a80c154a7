// Finds the pointers among the arguments of a printf format.
#pragma once

#include "platform/compiler.h"
#include "platform/variadic.h"

namespace mpatrol {

struct PointerArgument {
  enum Use : uint8_t { kNarrow, kWide, kCount };

  Use use;
  Address pointer;  // where the argument itself lies
  size_t size;      // the precision of a string, or SIZE_MAX; the bytes that %n writes
};

// It ends at a conversion that it does not know, such as one that the program has registered, and after 64 arguments.
template <typename Char>
void forEachPointerArgument(const Char* format, ArgumentCursor arguments, Visitor<const PointerArgument&> visit);

}  // namespace mpatrol
