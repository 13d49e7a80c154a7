// A list of ranges to leave out. They may overlap.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// With the ends ascending too, the first hole that matters can be found by bisection.
inline void sortHoles(InternalVector<Range>& holes) {
  std::sort(holes.begin(), holes.end(), [](const Range& a, const Range& b) { return a.begin < b.begin; });
  for (size_t index = 1; index < holes.size(); index++)
    holes[index].end = std::max(holes[index].end, holes[index - 1].end);
}

// The holes must have been sorted.
template <typename Visit>
void forEachPartOutside(const InternalVector<Range>& holes, Range range, Visit&& visit) {
  const Range* hole =
      std::partition_point(holes.begin(), holes.end(), [&](const Range& each) { return each.end <= range.begin; });
  for (; hole != holes.end() && hole->begin < range.end; hole++) {
    if (range.begin < hole->begin) visit(Range{range.begin, hole->begin});
    range.begin = std::max(range.begin, hole->end);
  }
  if (range.begin < range.end) visit(range);
}

}  // namespace mpatrol
