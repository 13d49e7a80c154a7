#include "heap/style.h"

#include <tuple>

namespace mpatrol {

Style styles[kStyles] = {kDefaultStyle};
std::atomic<uint8_t> currentStyle;

namespace {

std::atomic<size_t> used{1};

auto fieldsOf(const Style& style) {
  return std::tie(style.guardSize, style.guardReach, style.fillLimit, style.guardPattern, style.allocPattern,
                  style.freePattern, style.preserve);
}

}  // namespace

bool adoptStyle(const Style& style) {
  size_t index = 0;
  while (index < used && index < kStyles && fieldsOf(styles[index]) != fieldsOf(style)) index++;
  if (index == used) {
    index = used++;
    if (index < kStyles) styles[index] = style;
  }
  if (index >= kStyles) return false;
  currentStyle.store(static_cast<uint8_t>(index), std::memory_order_release);
  return true;
}

}  // namespace mpatrol
