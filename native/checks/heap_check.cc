#include "checks/heap_check.h"

#include "checks/damage.h"
#include "checks/guard_pages.h"

namespace mpatrol {
namespace {

Lock lock;
HeapTotals latest;
size_t turnsToSkip;

class Check {
 public:
  Check(Thread& thread, CheckDepth depth) : thread_(thread), depth_(depth) {}

  void run(Arena arena) {
    for (Span* span = newestSpan(arena); span != nullptr; span = span->older) {
      // A program may have protected pages of its own block.
      for (index_ = 0; !survivesFaults(thread_, [&] { continueIn(*span); }); index_++)
        span->blocks[index_].publish(held_);
    }
  }

  HeapTotals result() const { return result_; }
  size_t work() const { return work_; }

 private:
  bool covers(const Span& span, State state) const {
    if (state == State::Spare) return depth_ == CheckDepth::Whole && span.arena == Arena::Tracked;
    return state == State::Live || state == State::Freed;
  }

  void continueIn(Span& span) {
    const uint32_t carved = span.carved.load(std::memory_order_acquire);
    for (; index_ < carved; index_++) {
      Block& block = span.blocks[index_];
      held_ = block.current();
      if (!covers(span, held_) || !block.tryClaim(held_)) continue;
      inspect(span, block, held_ != State::Live);
      block.publish(held_);
    }
  }

  MP_INLINE void inspect(Span& span, Block& block, bool freed) {
    if (!freed && block.has(kOwned) && !block.has(kLoading)) {
      result_.blocks++;
      result_.bytes += block.size;
    }
    if (!freed || !span.paged) {
      work_ += 1 + (freed ? block.size / 64 : 0);
      verify(thread_, {&span, &block}, freed);
    }
    if (MP_UNLIKELY(block.has(kOpened | kReported))) closeOpenedPages(span, block, freed);
  }

  Thread& thread_;
  CheckDepth depth_;
  HeapTotals result_{};
  size_t work_ = 0;
  uint32_t index_ = 0;
  State held_ = State::Empty;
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

HeapTotals ownedAtLastCheck() {
  const Locked locked(lock);
  return latest;
}

void forCheckLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
