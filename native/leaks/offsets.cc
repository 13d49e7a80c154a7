#include "leaks/offsets.h"

#include <algorithm>

#include "stacks/modules.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

constexpr size_t kLargestEverydayNumber = 64 * kKiB;

Module* makerOf(const Block& block) {
  const Site& site = siteOf(block.site);
  return site.depth == 0 ? nullptr : moduleAt(site.frames()[0], site.generation);
}

}  // namespace

bool isMeantAsOffset(const Block& holder, Address distance) {
  Module* maker = holder.has(kOwned) ? makerOf(holder) : nullptr;
  if (maker == nullptr) return false;
  const size_t magnitude = std::min(distance, 0 - distance);
  if (magnitude > kLargestEverydayNumber && !isPowerOfTwo(magnitude)) maker->storesOffsets = true;
  return maker->storesOffsets;
}

}  // namespace mpatrol
