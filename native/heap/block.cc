#include "heap/block.h"

namespace mpatrol {

const char* nameOf(Kind kind) {
  static constexpr const char* kNames[] = {
#define MP_KIND(name, text) text,
#include "heap/kinds.inc"
  };
  return kNames[static_cast<size_t>(kind)];
}

}  // namespace mpatrol
