#include "leaks/rules/views.h"

#include <algorithm>

#include "heap/page_map.h"
#include "stacks/modules.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// Only a whole stack, of a call from JavaScript, shows that the binary had no part in making the block.
bool isForeignTo(const Module& module, const Block& block) {
  const Site& site = siteOf(block.site);
  return block.call != 0 && site.depth < kMaxFrames &&
         std::none_of(site.frames(), site.frames() + site.depth, [&](Address pc) { return module.range.contains(pc); });
}

}  // namespace

void noteView(Address caller, Address data) {
  Block* block = slotAt(data).block;
  if (block == nullptr || !block->tryClaim(State::Live)) return;
  Module* module = block->has(kOwned) ? moduleAt(caller) : nullptr;
  if (module != nullptr && isForeignTo(*module, *block)) {
    module->viewsForeignMemory = true;
    block->set(kViewed);
  }
  block->publish(State::Live);
}

bool Views::onlyViews(const Block& record, const Block& viewed) {
  if (!record.has(kOwned)) return false;
  const Site& site = siteOf(record.site);
  const Module* maker = site.depth == 0 ? nullptr : moduleAt(site.frames()[0], site.generation);
  return maker != nullptr && maker->viewsForeignMemory && isForeignTo(*maker, viewed);
}

}  // namespace mpatrol
