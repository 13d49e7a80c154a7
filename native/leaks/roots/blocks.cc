// The blocks of the heap.
#include "leaks/roots/roots.h"

namespace mpatrol {
namespace {

Root rootOf(const Scan& scan, const Block& block) {
  const State state = block.current();
  if (state != State::Live) return state == State::Busy ? Root::Block : Root::None;
  if (block.has(kLost)) return Root::None;
  // A candidate is read when it is reached. But Node holds a handle's data, whatever becomes of the handle.
  if (block.has(kHidden)) return block.has(kHandle) && !block.has(kCandidate) ? Root::Block : Root::None;
  if (block.has(kHandle)) return Root::NodeBlock;
  if (block.has(kOwned)) return block.has(kCandidate) ? Root::None : Root::Block;
  if (block.has(kForeign)) return scan.threads.diedWithItsThread(block) ? Root::None : Root::ThreadLocal;
  return block.kind == Kind::Buffer ? Root::Buffer : Root::NodeBlock;
}

template <typename Wanted>
void addBlocks(const Scan& scan, Arena arena, Wanted&& wanted) {
  forEachBlock(arena, [&](const Span& /*span*/, const Block& block) {
    const Root root = rootOf(scan, block);
    if (root != Root::None && wanted(root)) scan.marker.addRootBlock(block, root);
  });
}

}  // namespace

void addPinned(const Scan& scan) {
  const Census* census = scan.marker.census();
  for (const Candidate& candidate : scan.candidates) {
    if (census != nullptr && census->pointers.to(candidate.block->address) != nullptr) continue;
    if (candidate.block->has(kPinned)) scan.marker.keep(*candidate.block, Root::Pinned);
  }
}

// Reads them again, by the rules that have been added since.
void addRetained(const Scan& scan) {
  for (const Candidate& candidate : scan.candidates) {
    if (candidate.state == LeakState::Retained) scan.marker.addRootBlock(*candidate.block, candidate.reach.root);
  }
}

void addOwnedBlocks(const Scan& scan) {
  addBlocks(scan, Arena::Tracked, [](Root root) { return root == Root::Block; });
}

void addOtherTrackedBlocks(const Scan& scan) {
  addBlocks(scan, Arena::Tracked, [](Root root) { return root != Root::Block; });
}

void addPlainBlocks(const Scan& scan) {
  addBlocks(scan, Arena::Plain, [](Root /*root*/) { return true; });
}

}  // namespace mpatrol
