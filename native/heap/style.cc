#include "heap/style.h"

#include <tuple>

namespace mpatrol {

Style styles[kStyles] = {kDefaultStyle};
std::atomic<uint8_t> currentStyle;

namespace {

std::atomic<size_t> used{1};

// The filling of new blocks is left out: no check depends on it.
auto fieldsOf(const Style& style) {
  return std::tie(style.guardSize, style.guardReach, style.guardPattern, style.freePattern, style.preserve);
}

}  // namespace

bool adoptStyle(const Style& style) {
  size_t index = 0;
  while (index < used && fieldsOf(styles[index]) != fieldsOf(style)) index++;
  if (index == kStyles) return false;
  if (index == used) styles[used++] = style;
  styles[index].allocPattern = style.allocPattern;
  styles[index].fillLimit = style.fillLimit;
  currentStyle.store(static_cast<uint8_t>(index), std::memory_order_release);
  return true;
}

void fillFar(bool far) {
  constexpr size_t kFar = 16 * kMiB;
  Style& style = styles[currentStyle];
  if (style.allocPattern == kUnwritten) style.fillLimit = far ? kFar : policy.fillLimit;
}

}  // namespace mpatrol
