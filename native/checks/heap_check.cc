#include "checks/heap_check.h"

#include <utility>

#include "checks/damage.h"
#include "checks/page_faults.h"

namespace mpatrol {
namespace {

Lock lock;
Tally latest;
size_t turnsToSkip;

class Check {
 public:
  Check(Thread& thread, CheckDepth depth) : thread_(thread), depth_(depth) {}

  void run(Arena arena) {
    span_ = newestSpan(arena);
    const auto resume = [&] {
      for (; span_ != nullptr; span_ = span_->older, index_ = 0) continueIn(*span_);
    };
    // A program may have protected pages of its own block.
    for (index_ = 0; !survivesFaults(thread_, resume); index_++) {
      if (held_ != State::Empty) span_->blocks[index_].letGo(std::exchange(held_, State::Empty));
    }
  }

  Tally result() const { return result_; }
  size_t work() const { return work_; }

 private:
  MP_INLINE bool covers(const Span& span, const Block& block, State state) const {
    if (state == State::Freed && block.has(kAged))
      return depth_ != CheckDepth::Routine || block.has(kOpened | kReported);
    if (state == State::Spare) return depth_ == CheckDepth::Whole && span.arena == Arena::Tracked;
    return state == State::Live || state == State::Freed;
  }

  void continueIn(Span& span) {
    const uint32_t carved = span.carved.load(std::memory_order_acquire);
    for (uint32_t index = index_; index < carved; index++) {
      Block& block = span.blocks[index];
      const State state = block.current();
      if (!covers(span, block, state)) continue;
      index_ = index;
      std::atomic_signal_fence(std::memory_order_seq_cst);
      if (MP_UNLIKELY(!looksSound(span, block, state != State::Live))) inspect(span, block, state);
    }
  }

  // Claiming a block costs more than reading it, so the first look is taken without. Another thread may be changing
  // the block just then, which at worst leads to the second look.
  MP_INLINE bool looksSound(const Span& span, const Block& block, bool freed) {
    [[maybe_unused]] const RacingReads racing;
    const bool readable = !freed || !span.paged;
    if (!freed && block.has(kOwned) && !block.has(kLoading)) result_.add(block.size);
    if (readable) work_ += 1 + (freed ? block.size / 64 : 0);
    return !block.has(kOpened | kReported) && (!readable || isIntact(span, block, freed));
  }

  MP_COLD void inspect(Span& span, Block& block, State state) {
    if (!block.tryClaim(state)) return;
    held_ = state;
    std::atomic_signal_fence(std::memory_order_seq_cst);
    const bool freed = state != State::Live;
    if (!freed || !span.paged) verify(thread_, {&span, &block}, freed);
    if (block.has(kOpened | kReported)) closeOpenedPages(span, block, freed);
    block.letGo(std::exchange(held_, State::Empty));
  }

  Thread& thread_;
  CheckDepth depth_;
  Tally result_{};
  size_t work_ = 0;
  Span* span_ = nullptr;
  uint32_t index_ = 0;
  State held_ = State::Empty;  // of the block that is claimed, if one is
};

}  // namespace

bool checkHeap(Thread& thread, CheckDepth depth) {
  const Locked locked(lock);
  if (depth == CheckDepth::Routine && turnsToSkip > 0) {
    turnsToSkip--;
    return false;
  }
  Check check(thread, depth);
  check.run(Arena::Tracked);
  turnsToSkip = check.work() / kRoutineBlocks;
  if (depth == CheckDepth::Whole) check.run(Arena::Plain);
  latest = check.result();
  return true;
}

void ageQuarantine() {
  const auto forEachFreed = [](auto&& visit) {
    forEachBlock(Arena::Tracked, [&](Span& span, Block& block) {
      if (!span.paged && block.current() == State::Freed && !block.has(kAged)) visit(span, block);
    });
  };
  size_t bytes = 0;
  forEachFreed([&](const Span& span, Block& /*block*/) { bytes += span.slotSize; });
  if (bytes <= kFreedBytesCarriedOver) return;
  forEachFreed([](const Span& /*span*/, Block& block) { block.set(kAged); });
}

Tally ownedAtLastCheck() {
  const Locked locked(lock);
  return latest;
}

void forCheckLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
